"""What can be proven or estimated about a problem without solving it."""
