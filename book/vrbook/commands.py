"""The book's commands, which the `vrlib` command offers beside its own."""

import json
import textwrap
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from vrbook.parameters import read_own_parameter
from vrbook.publishing import drift
from vrbook.publishing.runner import run_notebook
from vrbook.publishing.serving import serve_site
from vrbook.publishing.site import build_book
from vrbook.publishing.sources import ROOT, Notebook, find_notebook, notebook_names
from vrlib import CheckError, InputError

app = typer.Typer()
# Typer has no repeatable two-value option, so `-p NAME VALUE` is read from the leftover words.
_LEFTOVERS = {"allow_extra_args": True, "ignore_unknown_options": True}
Quick = Annotated[bool, typer.Option("--quick", help="Use few draws and few users.")]
Json = Annotated[bool, typer.Option("--json", help="Print JSON and nothing else.")]
SiteFolder = Annotated[Path, typer.Option(help="The site goes to OUT/html.")]
Repository = Annotated[
    str | None,
    typer.Option(envvar="VRLIB_REPOSITORY", help="URL for source links and launch buttons."),
]


@app.command(
    context_settings=_LEFTOVERS,
    options_metavar="[NOTEBOOK] [-p NAME VALUE]... [OPTIONS]",
    add_help_option=False,
)
def run(
    context: typer.Context,
    out: Annotated[Path | None, typer.Option(help="Default: out/NOTEBOOK.")] = None,
    explain: Annotated[
        bool, typer.Option("--help", help="Show the notebook's parameters, or this message.")
    ] = False,
) -> None:
    """Run one notebook through papermill, or list the notebooks."""
    names, parameters = _split_parameters(context.args)
    if explain:
        print(_about(find_notebook(names[0])) if names else context.get_help())
        return
    if len(names) > 1 or (parameters and not names):
        raise InputError(f"name one notebook, not {len(names)}: {' '.join(names)}")
    if not names:
        width = max(map(len, notebook_names()))
        for name in notebook_names():
            print(f"{name:<{width}}  {find_notebook(name).title}")
        print("\nFor one notebook's parameters: vrlib run NOTEBOOK --help")
        return
    notebook = find_notebook(names[0])
    if out and "output_dir" in parameters:
        raise InputError("--out and -p output_dir both name the output folder; give one")
    out = out or Path(parameters.pop("output_dir", Path("out") / notebook.name))
    values = {
        name: read_own_parameter(name, text, notebook.defaults.get(name, "None"))
        for name, text in parameters.items()
    }
    run_notebook(notebook, values, out)
    print(out / f"{notebook.name}.ipynb")


def _about(notebook: Notebook) -> str:
    heading = f"{notebook.name}: {notebook.title}"
    if not notebook.defaults:
        return f"{heading}\n\nIt has no parameters."
    cell = textwrap.indent(notebook.parameters_cell, "    ")
    return f"{heading}\n\nChange a parameter with -p NAME VALUE. The defaults are:\n\n{cell}"


def _split_parameters(words: list[str]) -> tuple[list[str], dict[str, str]]:
    others, parameters, rest = [], {}, iter(words)
    for word in rest:
        if word == "-p":
            name, value = next(rest, None), next(rest, None)
            if name is None or value is None:
                raise InputError("-p takes a name and a value, as in: -p draws 50")
            if name in parameters:
                raise InputError(f"-p {name} is given twice; keep one")
            parameters[name] = value
        elif word.startswith("-"):
            raise InputError(f"unknown option {word}; parameters are passed as: -p NAME VALUE")
        else:
            others.append(word)
    return others, parameters


@app.command()
def book(
    quick: Quick = False, out: SiteFolder = Path("_build"), repository: Repository = None
) -> None:
    """Run every notebook through papermill, then build the site."""
    print(build_book(out, quick, repository))


@app.command()
def serve(
    out: SiteFolder = Path("_build"),
    port: Annotated[int, typer.Option(min=0, max=65535, help="0 picks a free one.")] = 8000,
) -> None:
    """Serve the built book on this computer, which its live pages need."""
    serve_site(out / "html", port)


@app.command()
def figures(
    accept: Annotated[bool, typer.Option("--accept", help="Store the new numbers.")] = False,
    out: SiteFolder = Path("_build"),
    repository: Repository = None,
) -> None:
    """Build the book without the cache, and compare its numbers with the stored ones."""
    results = build_book(out, repository=repository, use_cache=False).parent / "results"
    if accept:
        drift.accept(results, ROOT / "figures")
    if moved := drift.differences(results, ROOT / "figures"):
        raise CheckError(
            "figures have drifted; if that is meant, use --accept:\n" + "\n".join(moved)
        )
    print("Every figure and verdict matches its stored numbers.")


@app.command(context_settings=_LEFTOVERS, options_metavar="[-p NAME VALUE]... [OPTIONS]")
def claims(context: typer.Context, quick: Quick = False, as_json: Json = False) -> None:
    """Compute the verdict on each claim of the paper."""
    from vrbook.claims import ledger  # here, so that other commands start sooner

    others, parameters = _split_parameters(context.args)
    if others:
        raise InputError(f"unexpected {others[0]!r}; parameters are passed as: -p NAME VALUE")
    judged = ledger.claims(**(ledger.QUICK if quick else {}) | parameters)
    if as_json:
        print(json.dumps({"claims": [asdict(claim) for claim in judged]}, indent=1))
        return
    for claim in judged:
        details = (
            f"{claim.source}: {claim.says}. Our test: {claim.statement}. {claim.remark} "
            f"{claim.evidence} Notebook: {claim.notebook}"
        ).replace("  ", " ")
        _print_entry(f"{claim.name}: {claim.full_verdict}", details)


def _print_entry(title: str, text: str) -> None:
    lines = textwrap.wrap(text, 96, break_long_words=False, break_on_hyphens=False)
    print(title, *lines, sep="\n    ")
