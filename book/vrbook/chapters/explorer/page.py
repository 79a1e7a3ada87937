"""The explorer as one HTML fragment, which works in the site, in a notebook and from disk."""

import base64
import io
import json
import re
from functools import cache
from pathlib import Path
from typing import Any

from matplotlib.image import imsave

from vrbook.chapters.explorer.bridge import PAPER_DISTANCE
from vrbook.chapters.scenery import panorama
from vrlib import Settings
from vrlib.drawing.style import MULTICAST, SCHEME_COLOURS
from vrlib.model.schemes import ALL, PROPOSED

_HERE = Path(__file__).parent
# Each comes after those that it imports.
_SCRIPTS = ("dom", "units", "link", "table", "solver", "map", "controls", "results", "explorer")


def explorer_html(data: dict[str, Any]) -> str:
    """The page for what `explorer_data` returns."""
    paper = Settings()
    constants = {
        "cases": [
            {"name": name, "words": ALL[name].words, "colour": SCHEME_COLOURS[name]}
            for name in PROPOSED
        ],
        "kinds": {
            kind: {"colour": colour, "label": label} for kind, (colour, label) in MULTICAST.items()
        },
        "paper": {
            "transcode_power": paper.transcode_power,
            "bandwidth": paper.bandwidth,
            "distance": PAPER_DISTANCE,
        },
    }
    payload = json.dumps(data | constants, separators=(",", ":")).replace("<", "\\u003c")
    scripts = "\n".join(_as_plain_script(_read(f"scripts/{name}.js")) for name in _SCRIPTS)
    return (
        f"<style>\n{_read('page.css')}.vr-explorer {{ --scenery: url({_scenery()}); }}\n</style>\n"
        f"{_read('page.html')}"
        f'<script>(() => {{\n"use strict";\n{scripts}\nopenExplorer({payload});\n}})();</script>\n'
    )


def _read(name: str) -> str:
    return (_HERE / name).read_text(encoding="utf-8")


@cache
def _scenery() -> str:
    """The book's panorama as a data URL, to lie faintly behind the map."""
    picture = io.BytesIO()
    imsave(picture, panorama(), format="jpeg", pil_kwargs={"quality": 60})
    return f"data:image/jpeg;base64,{base64.b64encode(picture.getvalue()).decode()}"


def _as_plain_script(module: str) -> str:
    """Browsers load no module from disk, so the modules are joined and share one scope."""
    return re.sub(r"^(import .*;\n|export )", "", module, flags=re.MULTILINE)
