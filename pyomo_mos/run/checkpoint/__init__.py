"""The file from which a run resumes."""
