"""The time of `advise` against that of `bound` and of the imports, as whole processes."""

from measure import finish, process_seconds, report, report_command

import mgrit_bounds as mb

CASES = {
    "real axis": {},
    "heat1d": {"problem": "heat1d:nx=127", "dt": "1/4096"},
    "advection-diffusion": {"problem": "advection1d:nx=128,diffusion=0.01", "dt": "1/512"},
}
TARGETS = {
    "sdirk33 --nt 4096 --procs 512": 2.5,
    "sdirk22 --nt 65536 --procs 4096": 4,
    "backward-euler --nt 1048576 --procs 65536": 6,
    "newmark --second-order --zmax 0.1 --nt 4096 --procs 256": 5,
    "newmark --second-order --zmax 0.1 --rayleigh 0.5,0.01 --dt 0.01 --nt 4096 --procs 256": 7,
}


def flags(options):
    return [word for name, value in options.items() for word in (f"--{name}", value)]


def compare(name, spectrum):
    two_level = spectrum | {"nt": 4096, "procs": 256, "levels": 2}
    default = spectrum | {"nt": 4096, "procs": 256}
    searched = mb.advise("sdirk22", **two_level).searched
    report(f"{name}: set-ups in the two-level search", searched, at_least=500)
    bound = process_seconds("bound", "sdirk22", *flags(spectrum))
    for label, options, most in (("two-level", two_level, 3), ("default", default, 15)):
        seconds = process_seconds("advise", "sdirk22", *flags(options), repeats=3)
        detail = f"{seconds:.2f} s against {bound:.2f} s"
        report(f"{name}: {label} search / bound", seconds / bound, at_most=most, detail=detail)


if __name__ == "__main__":
    for name, spectrum in CASES.items():
        compare(name, spectrum)
    for arguments, most in TARGETS.items():
        report_command("advise", *arguments.split(), at_most=most)
    finish()
