"""The `vrlib` command. Results go to stdout and progress to stderr."""

import io
import json
import os
import sys
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import typer

import vrlib
from vrlib._compat import book_commands
from vrlib.errors import CheckError, InputError, LoadError, SolverError, require_known
from vrlib.model.doubts import channel_in_words
from vrlib.solution_file import STATUS_MEANING
from vrlib.traces.audience import report

app = typer.Typer(
    help="Energy-optimal multicast of tiled 360-degree video: a companion to arXiv:2009.01632.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)

Json = Annotated[bool, typer.Option("--json", help="Print JSON and nothing else.")]
Version = Annotated[bool, typer.Option("--version", help="Show the version and exit.")]


@app.callback(invoke_without_command=True)
def _show_version(version: Version = False) -> None:
    if version:
        print(f"vrlib {vrlib.__version__}")
        raise typer.Exit


@app.command()
def solve(
    file: Annotated[Path, typer.Argument(help="A YAML or JSON scenario.")],
    scheme: Annotated[
        list[str] | None, typer.Option(help="Repeatable; default: all seven.")
    ] = None,
    method: Annotated[str, typer.Option(help="exact, or paper for Algorithm 2.")] = "exact",
    solver: Annotated[str, typer.Option(help="auto, dual, mosek, scs or clarabel.")] = "auto",
    seed: Annotated[int, typer.Option(help="For Algorithm 2 and for estimates.")] = 0,
    gap: Annotated[float, typer.Option(help="The relative gap that counts as optimal.")] = (
        vrlib.DEFAULT_GAP
    ),
    time_limit: Annotated[float | None, typer.Option(help="Seconds of search per scheme.")] = None,
    samples: Annotated[
        int | None, typer.Option(help="States per table of an estimate; adds one to each bracket.")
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
                scenario,
                name,
                method=method,
                solver=solver,
                seed=seed,
                gap=gap,
                time_limit=time_limit,
            )
        except LoadError as error:
            empty = dict.fromkeys(("energy", "transmit", "transcode", "lower_bound", "solver"))
            results[name] = empty | {
                "method": method,
                "status": error._status,
                "notes": [str(error)],
            }
            continue
        if solution.status == "sampled" or (samples is not None and solution.status == "bracket"):
            solution = _with_estimate(solution, samples, seed)
        results[name] = solution.summary()
        if save:
            solution.save(save / f"{name}.json")
    if all(result["energy"] is None for result in results.values()):
        raise LoadError(results[schemes[0]]["notes"][0])
    table = f"{_results_table(results)}\n{channel_in_words(scenario)}"
    print(json.dumps({"results": results}, indent=1) if as_json else table)


def _with_estimate(solution: vrlib.Solution, samples: int | None, seed: int) -> vrlib.Solution:
    try:
        return replace(solution, _estimate=vrlib.estimate(solution, samples=samples, seed=seed))
    except SolverError as error:  # what is proven for the table still stands
        return replace(solution, notes=(*solution.notes, str(error)))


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
                f"{estimate['low']:.4e} to {estimate['high']:.4e}, {estimate['scope']}."
            )
    return "\n".join([*lines, "", *dict.fromkeys(remarks)])


@app.command()
def viewers(
    paths: Annotated[list[Path], typer.Argument(help="Trace files, or folders of them.")],
    at: Annotated[float, typer.Option(help="Seconds into the recordings.")],
    levels: Annotated[str, typer.Option(help="Required levels, repeating.")] = "1,2,3,4,5",
    video: Annotated[str | None, typer.Option(help="Which video, if a file has several.")] = None,
    angles: Annotated[str | None, typer.Option(help="degrees, radians or fractions.")] = None,
    columns: Annotated[
        str | None, typer.Option(help="The columns in order, as in time,_,yaw,pitch.")
    ] = None,
    pitch: Annotated[str, typer.Option(help="Pitch counts up, down or from-top.")] = "up",
    fps: Annotated[float | None, typer.Option(help="Turns frames, or rows, into time.")] = None,
    forward: Annotated[
        str | None, typer.Option(help="A quaternion's forward axis: z (Unity), -z (OpenXR) or x.")
    ] = None,
) -> None:
    """Print a scenario file made from head traces, in order of file name."""
    traces = vrlib.read_traces(
        paths, video=video, angles=angles, columns=columns, pitch=pitch, fps=fps, forward=forward
    )
    print(report(traces), file=sys.stderr)
    users = vrlib.viewers_at(traces, at, levels)
    vrlib.Scenario(users=users)
    print('{"users": [\n ' + ",\n ".join(map(json.dumps, users)) + "\n]}")


def _reserve_stdout() -> None:
    """Whatever a solver may print from C goes to stderr, so that stdout holds results alone."""
    if sys.stdout is not None and sys.stdout is sys.__stdout__:
        sys.stdout = os.fdopen(os.dup(1), "w", encoding=getattr(sys.stdout, "encoding", None))
        os.dup2(2, 1)


def main() -> None:
    _reserve_stdout()
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    if sys.argv[1:2] not in (["solve"], ["viewers"], ["--version"]):  # the book is slow to import
        app.add_typer(book_commands())
    try:
        app()
    except (InputError, SolverError, CheckError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
    except MemoryError:
        sys.exit("error: out of memory")
