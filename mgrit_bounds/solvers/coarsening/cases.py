"""The test cases of Howse et al. 2019, in the forms that reproduce its iteration counts."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Benchmark:
    """Formulas are text for the expression reader. Without a speed the equation is Burgers'."""

    speed: str | None
    initial: str = "sin(pi*x/2)"
    domain: tuple[float, float] = (-2.0, 2.0)
    t_final: float = 4.0


CASES = {
    "A1": Benchmark("1"),
    "A2": Benchmark("0.1"),
    "A3": Benchmark("-(0.1 + 0.9*cos(pi*(x + 2)/4)^2)"),
    "A4": Benchmark("-sin(pi*(x - t))^2"),
    "A5": Benchmark("-sin(2.5*pi*t)*sin(pi*x)"),
    "B1": Benchmark(None, "0.25 - sin(pi*x/16)", (-4.0, 4.0)),
}
