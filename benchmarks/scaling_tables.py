"""A model's speed-ups, from `scaling`, beside those that Howse et al. 2019 measured on Vulcan.

Tables 5, 8 and 9 are for case A4, with F-cycles, FCF-relaxation and k = 2. The iterations are the
paper's. The latency comes from its times for sequential stepping, and one factor scales each table
to its first entry. This compares, and has no target.
"""

from functools import cache

import mgrit_bounds as mb

EXPLICIT_ITERATIONS = {14: 37, 15: 39, 16: 44}
# In Table 9 stepping takes 218 s with 128 cells a processor, and levels off at 161 s.
LATENCY = (128 * 161 - 218) / (218 - 161)


@cache
def kept_cells(stepping):
    """The share of its cells that a level passes on: the mean of four, on a small grid."""
    run = mb.coarsen("A4", stepping=stepping, nx=256, cycle="F", max_iterations=1)
    cells = run.rows[0]["cells_per_level"]
    return (cells[4] / cells[0]) ** (1 / 4)


def estimate(stepping, n, iterations, coarsened, space, time):
    """For 2ⁿ cells and n levels, on 2^space × 2^time processors."""
    kept = kept_cells(stepping) if coarsened else 1
    return mb.scaling(
        nt=2 ** (n + (stepping == "explicit")),
        cells=[round(2**n * kept**level) for level in range(n)],
        iterations=iterations,
        procs=2**time,
        space_procs=2**space,
        latency=LATENCY,
        stepping=stepping,
        levels=n,
        cycle="F",
    )


def best(run, a, b, both, most):
    """The best speed-up from 2ᵃ × 2ᵇ up to 2^most processors, adding them in time or in both."""
    grids = [(a + j * both, b + j) for j in range(most) if a + b + j * (1 + both) <= most]
    return speedup(run, grids, most)


def speedup(run, grids, most):
    stepping = estimate(*run, most, 0)["sequential_cost"]
    return stepping / min(estimate(*run, *grid)["cost"] for grid in grids)


def explicit(n):
    return "explicit", n, EXPLICIT_ITERATIONS[n], True


def table_5():
    published = {(2, 3, 14): (2.21, 1.97), (3, 4, 15): (2.31, 2.85), (4, 5, 16): (2.06, 4.15)}
    for (a, b, n), pair in published.items():
        for both, value in zip((True, False), pair, strict=True):
            label = f"2^{n} cells, more in {'space and time' if both else 'time'}"
            yield label, value, best(explicit(n), a, b, both, 17)


def table_8():
    for coarsened, iterations, pair in ((False, 26, (6.77, 5.43)), (True, 40, (3.87, 5.08))):
        for both, value in zip((True, False), pair, strict=True):
            label = f"{'adaptive' if coarsened else 'no'} coarsening, more in "
            run = "implicit", 14, iterations, coarsened
            model = best(run, 2 if both else 4, 2, both, 16)
            yield label + ("space and time" if both else "time"), value, model


def table_9():
    """Its times in seconds, as speed-ups over its quickest stepping, which took 161 s."""
    times = {(4, 5): 4395, (5, 6): 1360, (6, 7): 465, (7, 8): 178, (8, 9): 78}
    times |= {(4, 7): 1148, (4, 9): 295, (4, 11): 87, (4, 13): 39}
    for (a, b), seconds in times.items():
        yield f"2^{a} in space, 2^{b} in time", 161 / seconds, speedup(explicit(16), [(a, b)], 17)


def compare(title, entries):
    factor = entries[0][1] / entries[0][2]
    print(f"\n{title}: the model's speed-ups times {factor:.2f}, which fits the first row")
    print(f"{'':<46}{'measured':>9}{'model':>9}{'ratio':>7}")
    for label, measured, model in entries:
        print(f"{label:<46}{measured:9.3g}{factor * model:9.3g}{factor * model / measured:7.2f}")


if __name__ == "__main__":
    for stepping in ("explicit", "implicit"):
        print(f"An {stepping} level passes on {kept_cells(stepping):.2f} of its cells.")
    for number, table in ((5, table_5), (8, table_8), (9, table_9)):
        compare(f"Table {number}", list(table()))
