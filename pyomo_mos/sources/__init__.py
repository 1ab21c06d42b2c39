"""Where models come from: the catalog, Python files and scripts, and LP and MPS files."""
