"""Restatements of a problem that suit a solver better."""
