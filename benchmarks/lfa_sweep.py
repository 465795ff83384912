"""A sweep of 200 CFL numbers and 5 values of k against one `bound`, as whole processes."""

from measure import finish, process_seconds, report

SWEEP = ("--cfl", "0.5..1:200", "-k", "2,4,8,16,32")
SEMI_LAGRANGIAN = ("lfa", "semi-lagrangian:order=3", *SWEEP)
RUNGE_KUTTA = ("lfa", "sdirk33", "--upwind", 3, *SWEEP)


def main():
    bound = process_seconds("bound", "sdirk34", "-k", 4)
    report("bound sdirk34 -k 4, seconds", bound)
    for label, arguments, target in (
        ("semi-Lagrangian, nx = 128, table", (*SEMI_LAGRANGIAN, "--nx", 128), 2),
        ("semi-Lagrangian, nx = 128, JSON", (*SEMI_LAGRANGIAN, "--nx", 128, "--format", "json"), 2),
        ("sdirk33 on upwind 3, nx = 128, table", (*RUNGE_KUTTA, "--nx", 128), 2),
        ("semi-Lagrangian, all ω, table", SEMI_LAGRANGIAN, None),
    ):
        seconds = process_seconds(*arguments)
        report(f"lfa / bound: {label}", seconds / bound, at_most=target, detail=f"{seconds:.2f} s")
    finish()


if __name__ == "__main__":
    main()
