"""What a program can rely on: the public names, the options, and the answers to a few calls.

Run as a script on a release, it prints that release's record for tests/data/released/.
"""

import dataclasses
import inspect
import json
import shlex

import click
from click.testing import CliRunner

import mgrit_bounds as mb
from mgrit_bounds.cli.main import cli

HEAT = "--problem heat1d:nx=15 --dt 1/256"
CALLS = [
    "schemes sdirk22",
    "schemes exact rk4 tr-bdf2:gamma=1/2",
    "bound sdirk34 -k 2,4",
    "bound exact --coarse backward-euler -k 4 --relax F(CF)^2 --sector 30 --zmax 100",
    "bound trapezoid --lead-in sdirk22 --lead-in-steps 1 -k 4 --relax F --points all",
    "bound backward-euler -k 4 --relax FCF --axis imag --zmin 0.1 --nt 64 --estimate upper",
    "bound backward-euler -k 2 --relax FCF --c-weight 1.3 --correction-weight 0.9",
    "bound backward-euler -k 4 --relax F --theta 1,0.5",
    "bound backward-euler -k 2 --relax FCF --certify --digits 12",
    f"bound sdirk22 -k 4x2 --relax FCF --cycle F --nt 64 {HEAT}",
    "bound backward-euler -k 4 --relax F --problem upwind-inflow:nx=8 --dt 1/8 --nt 32",
    "table sdirk22 trapezoid -k 2 --relax FCF",
    "derive backward-euler -k 2 --relax FCF",
    f"verify sdirk22 -k 4 --relax FCF --nt 64 --tol 1e-6 --seed 3 {HEAT}",
    f"verify backward-euler -k 2 --relax F --levels 3 --nt 32 --max-iterations 4 {HEAT}",
    "lfa semi-lagrangian:order=3 --cfl 0.8 -k 4 --relax FCF --nx 32",
    "lfa sdirk33 --cfl 1 -k 2 --relax F --stencil=-1:-1,0:1",
    f"advise sdirk22 --nt 256 --procs 64 --coarse sdirk22 -k 8 --relax FCF --levels 2 {HEAT}",
    "coarsen A3 --stepping implicit --coarsening uniform --nx 32 --nt 32",
    "waveform --steps 8 --diffusion 1e-2 --smoother jacobi --predict-only",
    "waveform --case step --alpha 0.1",
]


def answer(call):
    done = CliRunner().invoke(cli, [*shlex.split(call), "--format", "json"], catch_exceptions=False)
    assert done.exit_code == 0, done.stderr
    document = json.loads(done.stdout)
    return document | {"notes": type(document["notes"]).__name__}


def options():
    """Each command's spellings, with whether they are flags and whether they are required."""
    context = click.Context(cli)
    return {
        name: {
            spelling: {"flag": getattr(each, "is_flag", False), "required": each.required}
            for each in cli.get_command(context, name).params
            for spelling in [*each.opts, *each.secondary_opts]
        }
        for name in cli.list_commands(context)
    }


def callables():
    found = {name: getattr(mb, name) for name in mb.__all__}
    found |= {f"solvers.{name}": getattr(mb.solvers, name) for name in mb.solvers.__all__}
    for name in ("numeric", "symbolic", "norm"):
        found[f"SymbolMatrices.{name}"] = getattr(mb.SymbolMatrices, name)
    found |= {f"Result.{name}": getattr(mb.Result, name) for name in ("render", "plot")}
    made_for_the_user = {"InputError", "Result", "Scheme", "solvers.StepError", "solvers.Stepper"}
    return {k: v for k, v in found.items() if callable(v) and k not in made_for_the_user}


def parameters(function):
    """The names that may be given by position, those by keyword, and those without a default."""
    listed = inspect.signature(function).parameters.values()
    return {
        "positional": [
            p.name if p.kind is p.POSITIONAL_OR_KEYWORD else "*" * (p.kind is p.VAR_POSITIONAL)
            for p in listed
            if p.kind < p.KEYWORD_ONLY
        ],
        "keywords": [p.name for p in listed if p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY)],
        "required": [
            p.name
            for p in listed
            if p.default is p.empty and p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY)
        ],
    }


def members():
    """The public attributes of the classes that users build or take apart."""
    found = {
        name: getattr(mb.solvers, name) for name in ("Run", "Work", "Intervals", "CoarseLevel")
    }
    found["SymbolMatrices"] = mb.SymbolMatrices
    return {
        name: sorted(
            {a for a in dir(kind) if not a.startswith("_")}
            | {f.name for f in (dataclasses.fields(kind) if dataclasses.is_dataclass(kind) else ())}
        )
        for name, kind in found.items()
    }


if __name__ == "__main__":
    record = {
        "options": options(),
        "parameters": {name: parameters(each) for name, each in callables().items()},
        "members": members(),
        "answers": {call: answer(call) for call in CALLS},
    }
    sections = (
        f'"{section}": {{\n'
        + ",\n".join(f"{json.dumps(key)}: {json.dumps(value)}" for key, value in entries.items())
        + "\n}"
        for section, entries in record.items()
    )
    print("{\n" + ",\n".join(sections) + "\n}")
