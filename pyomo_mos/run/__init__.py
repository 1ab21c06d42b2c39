"""Carries out a method's batches: deadline, workers, checkpoint, progress and the final check."""
