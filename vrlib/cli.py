"""The `vrlib` command. Results go to stdout and progress to stderr."""

import io
import json
import os
import sys
import textwrap
from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any

import typer

import vrlib
from vrlib.audit.ledger import QUICK
from vrlib.errors import CheckError, InputError, LoadError, SolverError, require_known
from vrlib.publishing import drift
from vrlib.publishing.runner import run_notebook
from vrlib.publishing.site import build_book
from vrlib.publishing.sources import ROOT, find_notebook, notebook_names
from vrlib.solution_file import STATUS_MEANING

app = typer.Typer(
    help="Energy-optimal multicast of tiled 360-degree video: a companion to arXiv:2009.01632.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
# Typer has no repeatable two-value option, so `-p NAME VALUE` is read from the leftover words.
_LEFTOVERS = {"allow_extra_args": True, "ignore_unknown_options": True}

Json = Annotated[bool, typer.Option("--json", help="Print JSON and nothing else.")]
Quick = Annotated[bool, typer.Option("--quick", help="Use few draws and few users.")]
SiteFolder = Annotated[Path, typer.Option(help="The site goes to OUT/html.")]
Repository = Annotated[
    str | None,
    typer.Option(envvar="VRLIB_REPOSITORY", help="URL for source links and launch buttons."),
]


@app.command()
def solve(
    file: Annotated[Path, typer.Argument(help="A YAML or JSON scenario.")],
    scheme: Annotated[
        list[str] | None, typer.Option(help="Repeatable; default: all seven.")
    ] = None,
    method: Annotated[str, typer.Option(help="exact, or paper for Algorithm 2.")] = "exact",
    solver: Annotated[str, typer.Option(help="auto, dual, mosek, scs or clarabel.")] = "auto",
    seed: Annotated[int, typer.Option(help="For Algorithm 2 and for --samples.")] = 0,
    time_limit: Annotated[float | None, typer.Option(help="Seconds of search per scheme.")] = None,
    samples: Annotated[
        int | None, typer.Option(help="Add an estimate to each bracket, from this many states.")
    ] = None,
    save: Annotated[
        Path | None, typer.Option(help="Save each solution as SAVE/SCHEME.json.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Minimise the energy of a scenario under each scheme."""
    schemes = list(dict.fromkeys(scheme or vrlib.SCHEMES))
    for name in schemes:
        require_known("scheme", name, vrlib.SCHEMES)
    scenario = vrlib.Scenario.load(file)
    results: dict[str, dict[str, Any]] = {}
    for name in schemes:
        try:
            solution = vrlib.solve(
                scenario, name, method=method, solver=solver, seed=seed, time_limit=time_limit
            )
        except LoadError as error:
            empty = dict.fromkeys(("energy", "transmit", "transcode", "lower_bound", "solver"))
            results[name] = empty | {
                "method": method,
                "status": "overloaded",
                "notes": [str(error)],
            }
            continue
        results[name] = solution.summary()
        if samples is not None and solution.status == "bracket":
            results[name]["estimate"] = asdict(vrlib.estimate(solution, samples=samples, seed=seed))
        if save:
            solution.save(save / f"{name}.json")
    if all(result["energy"] is None for result in results.values()):
        raise LoadError(results[schemes[0]]["notes"][0])
    print(json.dumps({"results": results}, indent=1) if as_json else _results_table(results))


def _results_table(results: dict[str, dict[str, Any]]) -> str:
    numbers = {
        "energy": "energy",
        "lower_bound": "lower bound",
        "transmit": "transmit",
        "transcode": "transcode",
    }
    row = "{:<13}" + "{:>12}" * len(numbers) + "{:>10}{:>11}  {:<11}{}"
    lines = [row.format("scheme", *numbers.values(), "bit/s/Hz", "peak W", "status", "solver")]
    remarks = ["Energies are joules per frame."]
    for name, result in results.items():
        values = [(key, ".4e") for key in numbers] + [
            ("spectral_efficiency", ".3g"),
            ("peak_power", ".2e"),
        ]
        cells = [
            "-" if result.get(key) is None else format(result[key], form) for key, form in values
        ]
        lines.append(row.format(name, *cells, result["status"], result["solver"] or "-"))
        if result["status"] in STATUS_MEANING and result["status"] != "optimal":
            remarks.append(f"{result['status']}: {STATUS_MEANING[result['status']]}.")
        remarks += [f"note: {note}." for note in result["notes"]]
    for name, result in results.items():
        if estimate := result.get("estimate"):
            remarks.append(
                f"{name}: sampled estimate, not a proof: "
                f"{estimate['low']:.4e} to {estimate['high']:.4e}."
            )
    return "\n".join([*lines, "", *dict.fromkeys(remarks)])


@app.command(context_settings=_LEFTOVERS, options_metavar="[NOTEBOOK] [-p NAME VALUE]... [OPTIONS]")
def run(
    context: typer.Context,
    out: Annotated[Path | None, typer.Option(help="Default: out/NOTEBOOK.")] = None,
) -> None:
    """Run one notebook through papermill, or list the notebooks and their parameters."""
    names, parameters = _split_parameters(context.args)
    if len(names) > 1 or (parameters and not names):
        raise InputError(f"name one notebook, not {len(names)}: {' '.join(names)}")
    if not names:
        for name in notebook_names():
            pairs = (
                f"{key}={''.join(value.split())}"
                for key, value in find_notebook(name).defaults.items()
            )
            print(
                name,
                textwrap.indent(
                    textwrap.fill(
                        " ".join(pairs), 96, break_long_words=False, break_on_hyphens=False
                    ),
                    "    ",
                ),
                sep="\n",
            )
        return
    notebook = find_notebook(names[0])
    if out and "output_dir" in parameters:
        raise InputError("--out and -p output_dir both name the output folder; give one")
    out = out or Path(parameters.pop("output_dir", Path("out") / notebook.name))
    run_notebook(notebook, parameters, out)
    print(out / f"{notebook.name}.ipynb")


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
    others, parameters = _split_parameters(context.args)
    if others:
        raise InputError(f"unexpected {others[0]!r}; parameters are passed as: -p NAME VALUE")
    ledger = vrlib.claims(**(QUICK if quick else {}) | parameters)
    if as_json:
        print(json.dumps({"claims": [asdict(claim) for claim in ledger]}, indent=1))
        return
    for claim in ledger:
        details = f"{claim.source}: {claim.statement}. {claim.evidence} Notebook: {claim.notebook}"
        print(
            f"{claim.name}: {claim.full_verdict}",
            textwrap.indent(textwrap.fill(details, 96), "    "),
            sep="\n",
        )


@app.command()
def viewers(
    paths: Annotated[list[Path], typer.Argument(help="Trace files, or folders of them.")],
    at: Annotated[float, typer.Option(help="Seconds into the recordings.")],
    levels: Annotated[str, typer.Option(help="Required levels, repeating.")] = "1,2,3,4,5",
    video: Annotated[str | None, typer.Option(help="Which video, if a file has several.")] = None,
    angles: Annotated[str | None, typer.Option(help="degrees or radians.")] = None,
) -> None:
    """Print a scenario file made from head traces, in order of file name."""
    users = vrlib.viewers_at(vrlib.read_traces(paths, video=video, angles=angles), at, levels)
    vrlib.Scenario(users=users)
    print('{"users": [\n ' + ",\n ".join(map(json.dumps, users)) + "\n]}")


def _reserve_stdout() -> None:
    """HiGHS prints stray lines from C. Send those to stderr, and keep stdout for results."""
    if sys.stdout is not None and sys.stdout is sys.__stdout__:
        sys.stdout = os.fdopen(os.dup(1), "w", encoding=getattr(sys.stdout, "encoding", None))
        os.dup2(2, 1)


def main() -> None:
    _reserve_stdout()
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        app()
    except (InputError, SolverError, CheckError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
    except MemoryError:
        sys.exit("error: out of memory")
