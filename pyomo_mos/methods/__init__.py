"""One method a file. A method hands out subproblems and keeps the designs that come back."""
