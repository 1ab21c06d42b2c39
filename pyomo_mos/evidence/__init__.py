"""What a run has found out, and what may be claimed from it."""
