"""Gather the sources of the site in the folder that is given, for `make docs`.

The pages are plain Markdown, so that they read well without Sphinx. What only the site has is added
here: the navigation, the options, the API reference, and a page for each example.
"""

import contextlib
import io
import re
import runpy
import shutil
import sys
from pathlib import Path

import click

import mgrit_bounds as mb
from mgrit_bounds.cli.main import cli

ROOT = Path(__file__).parents[1]


def toctree(pages, *options):
    return "\n".join(["\n```{toctree}", *options, "", *pages, "```\n"])


def subpages(paths, option):
    return toctree([f"/{path}" for path in paths], option)


def front_page():
    """The README. Each row of its table of pages becomes a part of the navigation."""
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    for part, links in re.findall(r"(?m)^\| \*\*(.+?)\*\* \|(.*)", readme):
        pages = [f"{title} <{path}>" for title, path in re.findall(r"\[(.+?)\]\((.+?)\)", links)]
        readme += toctree(
            [page.replace("`", "") for page in pages], f":caption: {part}", ":hidden:"
        )
    return readme


class MarkdownHelp(click.HelpFormatter):
    """Writes a command's `--help` as Markdown, with a table for each group of options."""

    def write_usage(self, prog, args="", prefix=None):
        self.write(f"```text\n{prog} {args}\n```\n")

    def write_text(self, text):
        for paragraph in text.split("\n\n"):
            verbatim = paragraph.startswith("\b")
            self.write(f"```text{paragraph[1:]}\n```" if verbatim else self.escaped(paragraph))
            self.write("\n\n")

    def write_heading(self, heading):
        self.write(f"## {heading}\n\n")

    def write_dl(self, rows, col_max=0, col_spacing=0):
        self.write("| option | meaning |\n|---|---|\n")
        for option, meaning in rows:
            self.write("| `{}` | {} |\n".format(option.replace("|", r"\|"), self.escaped(meaning)))

    @staticmethod
    def escaped(text):
        return re.sub(r"([|*_<\[$])", r"\\\1", text)


def options_page(name):
    command, page = cli.get_command(None, name), MarkdownHelp()
    command.format_help(click.Context(command, info_name=f"mgrit-bounds {name}"), page)
    return f"# mgrit-bounds {name}\n\n{page.getvalue()}"


def api_page(module, name):
    """A path and its text. `Scheme` and `scheme` need two folders, where names have no case."""
    kind = "class" if isinstance(getattr(module, name), type) else "function"
    title = f"{module.__name__}.{name}".replace("mgrit_bounds", "mb")
    lines = [title, "=" * len(title), "", f".. auto{kind}:: {module.__name__}.{name}"]
    members = "   :members:\n" if kind == "class" else ""
    return f"api/{kind}/{title}.rst", "\n".join([*lines, members])


def results_in(value):
    """The results that an example returns, however it has nested them."""
    if isinstance(value, mb.Result):
        yield value
    elif isinstance(value, dict | list | tuple):
        for each in value.values() if isinstance(value, dict) else value:
            yield from results_in(each)


def example_page(script, picture):
    """Run an example, and show the plot of its last result, what it prints and its source."""
    example = runpy.run_path(str(script))
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        *_, last = results_in(example["main"]())
    last.plot(picture)
    return (
        f"# {script.name}\n\n{example['__doc__']}\n\n"
        f"![The plot of the last result]({picture.name})\n\n"
        f"## Output\n\n```text\n{printed.getvalue()}```\n\n"
        f"## Script\n\n```python\n{script.read_text(encoding='utf-8')}```\n"
    )


def assemble(site):
    pages = {"index.md": front_page()}
    for page in ROOT.glob("docs/*.md"):
        text = page.read_text(encoding="utf-8")
        pages[f"docs/{page.name}"] = re.sub(r"(\]\(\.\./examples/\w+)\.py\)", r"\1.md)", text)

    options = {f"options/{name}.md": options_page(name) for name in cli.list_commands(None)}
    public = [(mb, name) for name in mb.__all__ if name != "solvers"]
    public += [(mb.solvers, name) for name in mb.solvers.__all__]
    api = dict(api_page(module, name) for module, name in public)
    scripts = sorted(ROOT.glob("examples/*.py"))
    examples = [f"examples/{script.stem}.md" for script in scripts]
    notebooks = [f"notebooks/{path.name}" for path in sorted(ROOT.glob("notebooks/*.ipynb"))]
    pages["docs/commands.md"] += "\n## Every option\n" + subpages(options, ":maxdepth: 1")
    pages["docs/api.md"] += "\n## Every public name\n" + subpages(api, ":maxdepth: 1")
    pages["docs/examples.md"] += subpages(notebooks + examples, ":hidden:")

    # The examples take most of the time, so they run again only if some source has changed.
    for folder in ("docs", "notebooks", "options", "api"):
        shutil.rmtree(site / folder, ignore_errors=True)
    for folder in ("options", "api/class", "api/function", "examples"):
        (site / folder).mkdir(parents=True, exist_ok=True)
    sources = [*scripts, *ROOT.glob("mgrit_bounds/**/*.py"), Path(__file__)]
    changed = max(source.stat().st_mtime for source in sources)
    for script, name in zip(scripts, examples, strict=True):
        if not (site / name).exists() or (site / name).stat().st_mtime < changed:
            print(f"running {script.name}", flush=True)
            page = example_page(script, (site / name).with_suffix(".png"))
            (site / name).write_text(page, encoding="utf-8")

    for folder in ("docs", "notebooks"):
        shutil.copytree(ROOT / folder, site / folder, ignore=shutil.ignore_patterns(".*"))
    for name, text in (pages | options | api).items():
        (site / name).write_text(text, encoding="utf-8")


if __name__ == "__main__":
    assemble(Path(sys.argv[1]))
