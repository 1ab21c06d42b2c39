"""Where solves run: in this process, in local ones, or on an executor."""
