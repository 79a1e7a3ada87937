"""Copies of the notebooks that install vrlib, for Google Colab.

Colab opens a notebook only from a branch on GitHub, and a source notebook cannot know the address
of its repository. So the build writes these copies, and the workflow pushes them to `BRANCH`.
"""

import json
import re
from pathlib import Path

from vrbook.publishing.sources import Notebook
from vrlib.files import write_atomically

BRANCH = "colab"


def write_for_colab(notebook: Notebook, repository: str, folder: Path) -> None:
    install: dict[str, object] = {
        "cell_type": "code",
        "id": "install-vrlib",
        "metadata": {},
        "execution_count": None,
        "outputs": [],
        "source": f'%pip install --quiet "vrlib @ git+{repository}"',
    }
    cells = [
        cell | {"source": _with_full_links("".join(cell["source"]), repository)}
        if cell["cell_type"] == "markdown"
        else cell
        for cell in notebook.document["cells"]
    ]
    first_code = [cell["cell_type"] for cell in cells].index("code")
    cells.insert(first_code, install)
    document = notebook.document | {"cells": cells}
    write_atomically(folder / notebook.path.name, json.dumps(document, indent=1))


def _with_full_links(markdown: str, repository: str) -> str:
    """The other pages are not beside the copy, so links lead to their sources."""
    markdown = re.sub(r"\]\((?=\w+\.ipynb)", "](../notebooks/", markdown)
    return markdown.replace("](../", f"]({repository}/blob/main/")
