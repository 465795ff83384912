"""`--help`, with the commands and the options grouped by purpose."""

import click

COMMANDS = {
    "Predict": ("bound", "table", "schemes", "derive"),
    "Choose": ("advise", "design"),
    "Check a run": ("verify", "diagnose"),
    "Study advection": ("lfa", "coarsen", "waveform"),
}
_SECTIONS = {
    "Schemes": "coarse coarse_steps lead_in lead_in_steps design",
    "Family": "family stages order l_stable waive_a_stability common",
    "Iteration": "k relax levels cycle theta c_weight correction_weight",
    "Time grid": "nt steps t_final estimate points",
    "Machine": "procs cost latency mpi",
    "Range of hλ": "axis sector zmin zmax",
    "Your operator": "matrix mass eigenvalues problem dt rhs constraints",
    "Second-order system": "second_order damping rayleigh",
    "Explicit part, for IMEX": "explicit_matrix explicit_eigenvalues explicit_zmax explicit_axis",
    "Your own steps": "fine_step coarse_step fine_factors coarse_factors",
    "Problem": "case cfl nx upwind stencil diffusion peclet velocity speed initial domain",
    "Discretisation": "stepping coarsening alpha gamma mass_matrix convection",
    "Smoother": "smoother pre_smoothing post_smoothing omega",
    "Run": "run tol atol max_iterations guess seed measure predict_only",
    "Output": "top symbolic certify digits no_advice export save explain format output plot plane",
}
_SECTION_OF = {name: title for title, names in _SECTIONS.items() for name in names.split()}


class Command(click.Command):
    """A command whose help has sections. `sections` moves options that it uses differently."""

    def __init__(self, *arguments: object, sections: dict[str, str] | None = None, **rest: object):
        super().__init__(*arguments, **rest)  # type: ignore[arg-type]
        self._section_of = _SECTION_OF | (sections or {})

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        sections: dict[str, list[tuple[str, str]]] = {title: [] for title in _SECTIONS}
        for option in self.get_params(ctx):
            if isinstance(option, click.Option) and (record := option.get_help_record(ctx)):
                title = self._section_of.get(option.name or "", "Output")
                sections.setdefault(title, []).append(record)
        sections["Output"] = sections.pop("Output")
        for title, records in sections.items():
            if records:
                with formatter.section(title):
                    formatter.write_dl(records)
