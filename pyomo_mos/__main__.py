"""`python -m pyomo_mos` is the `pyomo-mos` command."""

from pyomo_mos.cli import main

if __name__ == "__main__":
    main(prog_name="pyomo-mos")
