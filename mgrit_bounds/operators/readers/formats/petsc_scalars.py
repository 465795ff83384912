"""Which of two types of the same size a PETSc binary file holds. Only the bits can hint at it."""

import numpy as np

from mgrit_bounds.arrays import Array
from mgrit_bounds.notes import remark, warning
from mgrit_bounds.operators.readers.streams import Origin

_DECISIVE = 12
"""So many different imaginary parts settle it. Noise passes for each once in eight times."""
_QUADRUPLE = "Export it with PETSc's option -binary_write_double."


def is_single_complex(file: Origin, doubles: Array) -> bool:
    """Whether these are surely complex numbers in single precision. A doubt gets a warning."""
    words = doubles.view(np.uint64)
    upper, lower = words >> 32, np.unique(words & 0xFFFFFFFF)
    real, imaginary = ((half[half != 0] >> 23 & 0xFF).astype(int) for half in (upper, lower))
    if not lower.any():  # As doubles, fractions that stop at the very end of the upper half.
        suspect = ((upper & 1 == 1) & (np.abs(doubles) < 1)).any()
    else:  # The lower half of a double is noise, but an imaginary part is as large as the real.
        suspect = real.size and (np.abs(imaginary - real.max()) < 16).all()
    if not suspect:
        return False
    if imaginary.size >= _DECISIVE:
        file.note(remark("file-layout", "by its bits, it is complex and in single precision."))
        return True
    file.note(
        warning(
            "ambiguous-layout",
            "it is read as real, in double precision. If PETSc was built for complex numbers "
            "in single precision, that is wrong; export the MATLAB view instead.",
        )
    )
    return False


def check_not_quadruple(file: Origin, values: Array) -> None:
    """Refuse real numbers in quadruple precision that pass for complex doubles, or warn of them.

    Their longer exponent squeezes the sizes from 2⁻⁶⁴ to 2⁶⁴ into real parts from 1/16 to 32.
    Their last 64 bits, which pass for the imaginary part, are noise or else zero.
    """
    real, imaginary = (np.abs(part[part != 0]) for part in (values.real, values.imag))
    if not real.size or real.min() < 1 / 16 or real.max() > 32:
        return
    if imaginary.size and np.mean((imaginary > 1e-60) & (imaginary < 1e60)) <= 0.5:
        raise file.error(f"by its bits, it is in quadruple precision. {_QUADRUPLE}")
    if not imaginary.size and real.min() < real.max() < 1.5 * real.min():
        file.note(
            warning(
                "ambiguous-layout",
                "it is read as complex, in double precision. If PETSc was built for quadruple "
                f"precision, that is wrong. {_QUADRUPLE}",
            )
        )
