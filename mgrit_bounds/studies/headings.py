"""Headings and phrases that several studies share."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

from mgrit_bounds.notes import Note
from mgrit_bounds.studies.result import Formula

if TYPE_CHECKING:
    from mgrit_bounds.integrators.scheme import Scheme

K = Formula("k", "k")
ARGMAX = Formula("argmax hλ", r"\operatorname{argmax}\ h\lambda")


def phi_heading(relax: str) -> Formula:
    """φ_F, φ_FCF and so on."""
    return Formula(f"φ_{relax}", rf"\varphi_{{\mathrm{{{relax}}}}}")


def scheme_notes(schemes: Iterable["Scheme | None"]) -> list[Note]:
    """How the schemes were read and rounded, each note once."""
    return list(dict.fromkeys(note for scheme in schemes if scheme for note in scheme.notes))
