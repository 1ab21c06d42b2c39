"""Algebra as a flat graph: its nodes and operators, and how to build, rewrite and evaluate it."""
