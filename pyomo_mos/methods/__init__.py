"""A file or folder for each method that a user can name. Methods know nothing of solvers."""
