"""Outlines a front with designs, and looks for basins and pieces that local solves miss."""
