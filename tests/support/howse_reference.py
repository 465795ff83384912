"""The iteration counts of Howse et al. 2019, Tables 1 to 4, and how close a run must come."""

import csv
from pathlib import Path

TABLES = Path(__file__).parents[1] / "data" / "howse2019.csv"


def entries(nx):
    with TABLES.open(newline="") as file:
        rows = [row for row in csv.DictReader(file) if row["nx"] == str(nx)]
    # Table 3 names no wave speed. Its counts are those of A4, the case of the runs that it guides.
    return [row | {"case": "A4"} if row["table"] == "3" else row for row in rows]


def label(entry):
    keys = ("case", "stepping", "coarsening", "cycle")
    k = "" if entry["m"] == "2" else f" k={entry['m']}"
    return " ".join(entry[key] for key in keys) + f" nt={entry['nt']} T={entry['t_final']}{k}"


def options(entry):
    """The keywords of `coarsen` for an entry."""
    shared = ("case", "stepping", "coarsening", "nx", "nt", "t_final")
    cycle = {"levels": "max", "cycle": "F"} if entry["cycle"] == "F-cycle" else {}
    return {key: entry[key] for key in shared} | {"k": entry["m"]} | cycle


def meets(entry, row):
    """Within 2; within 3 for explicit Burgers, and at Courant number 0.24 merely no slower."""
    if entry["published"] == ">100" or not row["converged"]:
        return entry["published"] == ">100" and not row["converged"]
    excess = row["iterations"] - int(entry["published"])
    if (entry["case"], entry["stepping"]) != ("B1", "explicit"):
        return abs(excess) <= 2
    return excess <= 0 if row["courant"] < 0.25 else abs(excess) <= 3
