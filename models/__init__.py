"""The catalog's problems: plain Pyomo models, a family a file, every objective minimised."""
