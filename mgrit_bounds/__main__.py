"""`python -m mgrit_bounds`."""

from mgrit_bounds.cli.main import main

main()
