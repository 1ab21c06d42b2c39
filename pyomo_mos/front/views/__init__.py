"""Fronts as text, plots and an interactive page."""
