"""Ipopt: in process, as an executable, and as a Pyomo plugin."""
