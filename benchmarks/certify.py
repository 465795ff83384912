"""The cost of `table --certify`, and of `derive` for every catalogue scheme."""

from measure import finish, process_seconds, report, report_command

from mgrit_bounds.integrators.catalogue import names

plain = process_seconds("table", repeats=3)
certified = process_seconds("table", "--certify", repeats=3)
report(
    "table --certify over table, 108 cells",
    certified / plain,
    at_most=5,
    detail=f"{certified:.2f} s against {plain:.2f} s",
)
report_command("table", "--certify", at_most=2)

for axis in ("real", "imag"):
    seconds = {}
    for name in names():
        coarse = "backward-euler" if name == "exact" else name
        options = ("--coarse", coarse, "-k", "2,4", "--axis", axis)
        seconds[name] = process_seconds("derive", name, *options, repeats=1)
    slowest = max(seconds, key=seconds.get)
    report(
        f"slowest derive -k 2,4 --axis {axis}, seconds", seconds[slowest], at_most=3, detail=slowest
    )

finish()
