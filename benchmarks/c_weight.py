"""`--c-weight best` on each kind of spectrum, as whole processes against the imports."""

from measure import finish, report_command

UPWIND = "sdirk22 --problem upwind-inflow:nx=100 --dt 1/100 -k 4"
IMEX = "ars222 --explicit-zmax 0.1 --zmin 0.01 -k 4"
WAVES = "newmark --second-order --zmax 0.1 --rayleigh 1,0.001 --dt 0.01 -k 4"
SUBJECTS = {
    "six rows on a sector, nt = 1,024": "sdirk22 --sector 60 --nt 1024",
    "a sector on 4 levels": "sdirk22 --sector 60 -k 4 --nt 1024 --levels 4",
    "an IMEX range": IMEX,
    "an IMEX range, nt = 1,024": f"{IMEX} --nt 1024",
    "a range of hω, nt = 1,024": f"{WAVES} --nt 1024",
    "a non-normal operator": UPWIND,
    "a non-normal operator, nt = 256": f"{UPWIND} --nt 256",
    "a non-normal operator on 3 levels": f"{UPWIND} --nt 256 --levels 3",
}


def main():
    best = "--c-weight", "best"
    report_command("table", *best, at_most=5, repeats=2, label="table")
    for label, subject in SUBJECTS.items():
        arguments = "bound", *subject.split(), "--relax", "FCF", *best
        report_command(*arguments, at_most=5, repeats=2, label=label)
    finish()


if __name__ == "__main__":
    main()
