"""Turns one call of the public functions into one run of a method, or a few."""
