"""What a notebook calls: read its parameters, show its results, and leave its files."""

import ast
import base64
import json
import platform
import shlex
from collections.abc import Collection, Mapping, Sequence
from html import escape
from importlib.metadata import version
from itertools import cycle
from pathlib import Path
from typing import TYPE_CHECKING, Any
from urllib.parse import quote

import pandas as pd

import vrlib
from vrbook import markup
from vrbook.parameters import declared_parameters, read_parameters, warn_of_near_misses
from vrbook.publishing.sources import INJECTED, find_notebook, notebook_names
from vrlib import CheckError, InputError, Scenario, Scheme, Settings
from vrlib.errors import require
from vrlib.experiments.audiences import Experiment
from vrlib.experiments.cache import CODE_FINGERPRINT, NUMERICAL_PACKAGES
from vrlib.files import write_atomically
from vrlib.paper.backends import default_conic_solver

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_NOT_RESULTS = ("output_dir", "workers", "scheduler", "traces")


def start(name: str, namespace: dict[str, Any], lists: Collection[str] = ()) -> "Run":
    """Check the notebook's parameters and put their converted values back in `namespace`."""
    history = namespace.get("In", ())
    declared = declared_parameters(history)
    given = {key: namespace[key] for key in declared.names}
    parameters = read_parameters(given, lists)
    books = find_notebook(name).defaults if name in notebook_names() else {}
    warn_of_near_misses(key for key in given if key not in books)
    namespace.update(parameters)
    _undo_matplotlibrc()
    typed = {key: given[key] for key in declared.injected}
    return Run(name, parameters, lists, typed, history, declared.position + 1)


def _undo_matplotlibrc() -> None:
    """Figures keep the book's style in any folder. What the notebook's own code set stays."""
    import matplotlib as mpl

    for key, from_file in dict.items(mpl.rcParamsOrig):
        if not key.startswith("backend") and mpl.rcParams[key] == from_file:
            mpl.rcParams[key] = mpl.rcParamsDefault[key]


class Run:
    """Files are held back until `finish`, so a run that fails leaves earlier outputs whole.

    Args:
        lists: The parameters that the notebook varies.
        typed: What papermill was given, before it was read.
        history: IPython's own list of the cells that have run, which keeps growing.
        first_cell: The place in that list that follows the parameters cell.
    """

    def __init__(
        self,
        name: str,
        parameters: dict[str, Any],
        lists: Collection[str],
        typed: Mapping[str, Any] | None = None,
        history: Sequence[str] = (),
        first_cell: int = 0,
    ) -> None:
        self.name = name
        self.parameters = parameters
        self._lists = lists
        self._typed = typed or {}
        self._history = history
        self._first_cell = first_cell
        self._from_file: Scenario | None = None
        self.folder = Path(parameters.get("output_dir") or ".")
        if self.folder.is_file():
            raise InputError(f"output_dir is {str(self.folder)!r}, which is a file")
        self.files: dict[str, str | bytes] = {}
        self._unrepeatable: dict[str, list[str]] = {}
        if parameters.get("scenario"):
            self._read_scenario()

    @property
    def experiment(self) -> dict[str, Any]:
        """The single-valued parameters that `vrlib.sweep` takes."""
        names = set(Experiment.model_fields) - {"scenario", *self._lists}
        return {name: value for name, value in self.parameters.items() if name in names}

    @property
    def settings(self) -> dict[str, Any]:
        """The single-valued parameters that are scenario keys."""
        return {k: v for k, v in self.experiment.items() if k in Settings.model_fields}

    def scenario(self, **changes: Any) -> Scenario:
        """The `scenario` file, or one user per entry of `levels`, in `directions` in turn."""
        if self._from_file:
            return self._from_file.replace(**changes)
        pairs = zip(cycle(self.parameters["directions"]), self.parameters["levels"])
        users = [{"yaw": yaw, "pitch": pitch, "level": level} for (yaw, pitch), level in pairs]
        return Scenario(users=users, **self.settings | changes)

    def _read_scenario(self) -> None:
        """The file takes the place of the page's defaults. What the reader set still counts."""
        file = self.parameters["scenario"]
        chosen = {*self.changed_parameters(), *self._typed}
        audience = {"directions", "levels"}
        if both := sorted(chosen & audience):
            raise InputError(f"scenario and {both[0]} both describe the users; keep one")
        changes = {key: value for key, value in self.settings.items() if key in chosen}
        self._from_file = Scenario.load(file).replace(**changes)
        unused = (audience | self.settings.keys()) - changes.keys()
        self.parameters = {k: v for k, v in self.parameters.items() if k not in unused}
        # The file may be edited later, and may itself name other files.
        self.files[f"{self.name}.scenario.json"] = json.dumps(self._from_file.to_dict()) + "\n"
        but = f", except for {', '.join(f'`{key}`' for key in changes)}" if changes else ""
        self.say(f"The users and settings are those of {markup.as_text(file)}{but}.")

    def say(self, markdown: str) -> None:
        """A paragraph whose numbers were just computed."""
        _display({"text/markdown": markdown, "text/plain": markdown})

    @property
    def at_defaults(self) -> bool:
        """Whether this is the book's own page: its code, and its parameters for the results."""
        return self._has_the_books_code() and not self.changed_parameters()

    def _has_the_books_code(self) -> bool:
        if self.name not in notebook_names():
            return False
        book = find_notebook(self.name)
        cells = (cell.strip() for cell in self._history[self._first_cell :])
        return self.parameters.keys() <= book.defaults.keys() and all(
            cell in book.code or cell.startswith(INJECTED) or not cell for cell in cells
        )

    def conclude(self, markdown: str, *, holds: bool) -> None:
        """A paragraph written for the defaults. `holds` checks all that it states in words.

        If that is false, the book's own page fails, and a rerun goes on without the paragraph.
        """
        if holds:
            self.say(markdown)
        elif self.at_defaults:
            raise CheckError(f"this conclusion no longer holds: {markdown}")

    def html(self, html: str, key: str | None = None) -> None:
        """Show a fragment here, or with a `key` store it for another page's `glue`."""
        prefix = "application/papermill.record/" if key else ""
        metadata = {"scrapbook": {"name": key, "mime_prefix": prefix}} if key else {}
        _display({f"{prefix}text/html": html}, metadata=metadata)

    def table(self, table: pd.DataFrame, **headers: str) -> None:
        self.html(markup.table_html(table, headers))

    def keep(
        self, table: pd.DataFrame, part: str | Scheme = "", unrepeatable: Sequence[str] = ()
    ) -> None:
        """Save a table as CSV. `unrepeatable` columns, such as timings, are not held to drift."""
        file = f"{self._stem(part)}.csv"
        self.files[file] = markup.csv_text(table)
        self._unrepeatable[file] = list(unrepeatable)

    def figure(
        self,
        figure: "Figure",
        table: pd.DataFrame,
        caption: str,
        *,
        alt: str = "",
        part: str | Scheme = "",
        unrepeatable: Sequence[str] = (),
        key: str | None = None,
        phone_width: float = 3.9,
    ) -> None:
        """Show a figure over its notebook, files and command.

        `alt` says what the figure shows, for a reader who cannot see it, and is the caption if
        left out. On the site, a narrow screen gets the panels stacked, `phone_width` inches wide.
        """
        from vrbook.images import render, render_for_phones  # commands need no Matplotlib

        self.keep(table, part, unrepeatable)
        stem = self._stem(part)
        link = quote(stem)
        images = render(figure)
        self.files |= {f"{stem}.{kind}": image for kind, image in images.items()}
        # An absolute folder is `vrlib run`'s, which puts the executed notebook beside the files.
        folder = "" if self.folder.is_absolute() else quote(self.folder.as_posix()) + "/"
        links, narrow = {}, ""
        if self.folder.parts[:2] == ("..", "results"):  # where the site keeps them
            links["notebook"] = f"{self.name}.ipynb"
            self.files[f"{stem}.phone.png"] = render_for_phones(figure, phone_width)
            narrow = f'<source media="(max-width: 600px)" srcset="{folder}{link}.phone.png">'
        links |= {kind.upper(): f"{link}.{kind}" for kind in ("csv", "png", "pdf")}
        anchors = " · ".join(
            f'<a href="{folder}{file}" download>{text}</a>' for text, file in links.items()
        )
        if self._has_the_books_code():  # no command of ours repeats a reader's edited copy
            anchors += f" · <code>{escape(self.command())}</code>"
        picture = (
            f'<a href="{folder}{link}.png"><picture>{narrow}'
            f'<img alt="{escape(alt or caption)}" style="max-width:100%" '
            f'src="data:image/png;base64,{base64.b64encode(images["png"]).decode()}">'
            "</picture></a>"
        )
        html = markup.figure_html(stem, picture, caption, anchors)
        self.html(html)
        if key:
            self.html(html, key)

    def finish(self) -> None:
        """Write the figures, their numbers, and a record of how they were made."""
        solver = self.parameters.get("solver", "dual")
        record = {
            "notebook": self.name,
            "parameters": {
                k: v for k, v in self.parameters.items() if k not in ("output_dir", "traces")
            },
            "solver": f"auto ({default_conic_solver()}, else dual)" if solver == "auto" else solver,
            "versions": {"vrlib": vrlib.__version__}
            | {name: version(name) for name in NUMERICAL_PACKAGES}
            | {"python": platform.python_version(), "code": CODE_FINGERPRINT},
            "unrepeatable_columns": self._unrepeatable,
        }
        self.files[f"{self.name}.record.json"] = (
            json.dumps(record, indent=1, default=_as_typed) + "\n"
        )
        for file, content in self.files.items():
            write_atomically(self.folder / file, content)

    def _stem(self, part: str | Scheme) -> str:
        return f"{self.name}_{markup.file_stem(part)}" if part else self.name

    def command(self, without: Collection[str] = ()) -> str:
        """The `vrlib run` that repeats this run, but for the parameters in `without`."""
        words = ["vrlib", "run", self.name]
        # Beside a file, even a default has to be said. A scheme's name would not import it.
        typed = {k: v for k, v in self._typed.items() if self._from_file or k == "schemes"}
        for name, value in (self.changed_parameters() | typed).items():
            if name in _NOT_RESULTS or name in without:
                continue
            compact = json.dumps(value, separators=(",", ":"), default=_as_typed)
            text = value if isinstance(value, str) else compact
            words += ["-p", name, text]
        return shlex.join(words)

    def changed_parameters(self) -> dict[str, Any]:
        """The parameters that affect results and differ from the book's defaults."""
        if self.name not in notebook_names():
            return {}
        written = find_notebook(self.name).defaults
        defaults = read_parameters(
            {k: ast.literal_eval(v) for k, v in written.items()}, self._lists
        )
        if self.parameters.get("channel"):
            defaults["gains"] = None
        return {
            name: value
            for name, value in self.parameters.items()
            if name not in _NOT_RESULTS and _plain(value) != _plain(defaults.get(name))
        }


def _as_typed(value: Any) -> Any:
    """What JSON lacks. A reader's own parameter may hold anything."""
    if isinstance(value, Scheme):
        return value.name
    return value.tolist() if hasattr(value, "tolist") else repr(value)


def _plain(value: Any) -> Any:
    return json.loads(json.dumps(value, default=_as_typed))


def _display(data: dict[str, str], **options: Any) -> None:
    require("IPython.display", extra="book").display(data, raw=True, **options)
