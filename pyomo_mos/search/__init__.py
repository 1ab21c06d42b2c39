"""The steps that methods share: anchors, sweeps, starts and the diagnosis of a failure."""
