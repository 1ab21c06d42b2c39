"""A file or folder for each solver that a user can name. Solvers know nothing of fronts."""
