"""Continuous sets of z = hλ in the right half-plane."""

import math
from dataclasses import dataclass
from fractions import Fraction


@dataclass(frozen=True)
class Ray:
    """The z with arg z = `angle` degrees and zmin ≤ |z| ≤ zmax."""

    angle: Fraction = Fraction(0)
    zmin: float = 0.0
    zmax: float = math.inf

    @property
    def direction(self) -> complex:
        """The unit vector along the ray: exact on both axes, and a float on the real one."""
        if self.angle == 0:
            return 1.0
        return complex(math.sin(math.radians(90 - self.angle)), math.sin(math.radians(self.angle)))


@dataclass(frozen=True)
class Sector:
    """The z with |arg z| ≤ `angle` degrees and zmin ≤ |z| ≤ zmax."""

    angle: Fraction
    zmin: float = 0.0
    zmax: float = math.inf

    @property
    def edge(self) -> Ray:
        """The upper edge. Real coefficients make the lower one its mirror image."""
        return Ray(self.angle, self.zmin, self.zmax)
