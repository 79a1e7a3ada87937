"""Where the book's sources are, and what each notebook declares."""

import ast
import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from vrlib import InputError
from vrlib.errors import require_known
from vrlib.files import read_text

INJECTED = "# Parameters\n"  # how papermill begins the cell that it adds
_LARGEST_NOTEBOOK = 512 * 2**20  # bytes
_PACKAGE = Path(__file__).parents[1]
# A wheel carries the sources inside the package; a checkout has them around it.
ROOT = _PACKAGE / "_sources" if (_PACKAGE / "_sources").is_dir() else _PACKAGE.parents[1]


@dataclass(frozen=True)
class Notebook:
    path: Path
    document: dict[str, Any]

    @property
    def name(self) -> str:
        return self.path.stem

    @property
    def title(self) -> str:
        cells = (cell for cell in self.document["cells"] if cell.get("cell_type") == "markdown")
        lines = (line for cell in cells for line in "".join(cell["source"]).splitlines())
        return next((line[2:] for line in lines if line.startswith("# ")), "")

    @property
    def parameters_cell(self) -> str:
        cells = (c for c in self.document["cells"] if "parameters" in c["metadata"].get("tags", ()))
        return "\n".join("".join(cell["source"]) for cell in cells)

    @property
    def defaults(self) -> dict[str, str]:
        """Each parameter's default as it is written in the `parameters` cell."""
        return assignments(self.parameters_cell)

    @property
    def code(self) -> list[str]:
        cells = (cell for cell in self.document["cells"] if cell["cell_type"] == "code")
        return ["".join(cell["source"]).strip() for cell in cells]

    def option(self, name: str, default: Any) -> Any:
        """`quick`, `after` or `alone`, from the notebook's metadata."""
        return self.document["metadata"].get("vrlib", {}).get(name, default)


def assignments(code: str) -> dict[str, str]:
    """Each name that `code` sets at its top level, with the value as it is written."""
    found: dict[str, str] = {}
    for statement in ast.parse(code).body:
        if isinstance(statement, ast.Assign | ast.AnnAssign) and statement.value:
            targets = statement.targets if isinstance(statement, ast.Assign) else [statement.target]
            written = ast.get_source_segment(code, statement.value) or ""
            found |= {target.id: written for target in targets if isinstance(target, ast.Name)}
    return found


def notebook_names() -> list[str]:
    return sorted(path.stem for path in (ROOT / "notebooks").glob("*.ipynb"))


def find_notebook(name: str) -> Notebook:
    """One of the book's notebooks by name, or any notebook by path."""
    path = Path(name)
    if not (path.suffix == ".ipynb" and (path.is_file() or path.name != name)):
        require_known("notebook", name.removesuffix(".ipynb"), notebook_names())
        path = ROOT / "notebooks" / f"{path.stem}.ipynb"
    read_text(path, _LARGEST_NOTEBOOK)
    try:
        notebook = Notebook(path, json.loads(path.read_bytes()))
        notebook.defaults  # noqa: B018
    except (LookupError, SyntaxError, TypeError, ValueError) as error:
        raise InputError(f"{path}: not a notebook with a plain parameters cell ({error})") from None
    return notebook
