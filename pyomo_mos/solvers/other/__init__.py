"""Any other solver, through Pyomo's own interfaces."""
