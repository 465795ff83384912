"""Headings and phrases that several studies share."""

from mgrit_bounds.studies.result import Formula

K = Formula("k", "k")
ARGMAX = Formula("argmax hλ", r"\operatorname{argmax}\ h\lambda")


def phi_heading(relax: str) -> Formula:
    """φ_F, φ_FCF and so on."""
    return Formula(f"φ_{relax}", rf"\varphi_{{\mathrm{{{relax}}}}}")


def counted(count: int, noun: str) -> str:
    """`1 mode`, `2 modes`."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
