"""Batched sequential quadratic programming (SQP), which goes ahead of Ipopt on small models."""
