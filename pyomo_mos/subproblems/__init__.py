"""What methods and solvers exchange: scalarized problems, their outcomes, and checked designs."""
