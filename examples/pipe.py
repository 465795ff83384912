"""Heat in a 3D pipe, from nothing but the eigenvalues that another program has written.

For a symmetric K and M, the eigenvalues of (K, M) tell everything. These are those of the smallest
grids of Tables 3.2 and B.2 of Dobrev et al. With --full, the runs take their 1,024 steps.
"""

import argparse
from pathlib import Path

import mgrit_bounds as mb


def spectrum_file(degree):
    """A text file with one eigenvalue a line. Its first lines say how it was made."""
    return Path(__file__).with_name(f"pipe-q{degree}.txt")


def main(full=False):
    nt, k = (1024, [2, 4, 8, 32]) if full else (256, [2, 8])
    runs = {}
    for degree, scheme in [(1, "sdirk22"), (2, "sdirk33")]:
        runs[scheme] = mb.verify(scheme, eigenvalues=spectrum_file(degree), dt=1 / 1024, nt=nt, k=k)
        print(f"Q{degree} elements\n{runs[scheme]}\n")
    return runs


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--full", action="store_true", help="use the published size")
    main(parser.parse_args().full)
