"""Compressed rows as one list of numbers: the size, the pointers, the columns and the values."""

import numpy as np

from mgrit_bounds.arrays import Array
from mgrit_bounds.operators.readers.interface import Shape
from mgrit_bounds.operators.readers.streams import Origin
from mgrit_bounds.operators.readers.triplets import Triplets, are_pointers, are_whole


def find_compressed_rows(file: Origin, numbers: Array) -> tuple[Triplets, Shape, int] | None:
    """The entries, the shape and the first index, or None if the numbers are something else.

    hypre and MFEM's PrintCSR give the number of rows and count from 1. MFEM's PrintCSR2 gives
    both sizes and counts from 0.
    """
    if np.iscomplexobj(numbers) or not are_whole(numbers[:2]):
        return None
    for sizes, base in ((1, 1), (2, 0)):
        if numbers.size < sizes + 2 or not 0 < numbers[0] < numbers.size - sizes:
            continue
        end = sizes + int(numbers[0]) + 1
        entries, odd = divmod(numbers.size - end, 2)
        pointers, columns = numbers[sizes:end], numbers[end : end + entries]
        if not odd and are_pointers(pointers, entries, base) and are_whole(columns):
            values = numbers[end + entries :]
            triplets = Triplets.from_pointers(file, pointers, columns, values, base=base)
            return triplets, (int(numbers[0]), int(numbers[sizes - 1])), base
    return None
