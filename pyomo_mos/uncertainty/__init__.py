"""Uncertain data: one design for many scenarios, designs on other data, and sensitivities."""
