"""`design` against the time it takes to import numpy, sympy, click and rich."""

from measure import finish, report_command

TARGETS = {"--stages 1": 1.5, "--stages 2": 3, "--family irk --stages 2 --sector 60": 3, "": 10}

if __name__ == "__main__":
    for options, target in TARGETS.items():
        report_command("design", "sdirk22", *options.split(), at_most=target, repeats=3)
    finish()
