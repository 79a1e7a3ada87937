"""Each live page as one HTML fragment, which works in the site, in a notebook and from disk."""

import base64
import io
import json
import re
from functools import cache
from pathlib import Path
from string import Template
from typing import Any

from matplotlib.image import imsave

from vrbook.chapters.explorer.bridge import PAPER_DISTANCE
from vrbook.chapters.scenery import panorama
from vrlib import Settings
from vrlib.drawing.style import MULTICAST, SCHEME_COLOURS
from vrlib.model.schemes import ALL, PROPOSED

_HERE = Path(__file__).parent
_IMPORT = re.compile(r'^import .* from "\./(\w+)\.js";\n', re.MULTILINE)


def explorer_html(data: dict[str, Any]) -> str:
    """The page for what `explorer_data` returns."""
    *cases, unicast = (
        {"name": name, "words": ALL[name].words, "colour": SCHEME_COLOURS[name]}
        for name in (*PROPOSED, "unicast")
    )
    paper = Settings().model_dump(include={"transcode_power", "bandwidth", "delta"})
    constants = {
        "cases": cases,
        "unicast": unicast,
        "kinds": {
            kind: {"colour": colour, "label": label} for kind, (colour, label) in MULTICAST.items()
        },
        "paper": paper | {"distance": PAPER_DISTANCE},
    }
    shows = "The tiles sent, coloured by kind of multicast. “What is sent”, below, lists them."
    return fragment("explorer", data | constants, Settings(**data["settings"]), shows)


def fragment(page: str, data: dict[str, Any], settings: Settings, map_shows: str) -> str:
    """markup/`page`.html, with the style, and scripts/`page`.js opened on `data`."""
    # On a sphere a window is no rectangle, and only the tiles show it.
    window = settings.window if settings.projection == "flat" else None
    data = data | {"map": {"grid": settings.grid, "window": window}}
    payload = json.dumps(data, separators=(",", ":")).replace("<", "\\u003c")
    parts = {name: _read(f"markup/{name}.html") for name in ("banner", "map", "share")}
    parts["map"] = Template(parts["map"]).substitute(shows=map_shows)
    return (
        f"<style>\n{_read('page.css')}.vr-explorer {{ --scenery: url({_scenery()}); }}\n</style>\n"
        f"{Template(_read(f'markup/{page}.html')).substitute(parts)}"
        f'<script>(() => {{\n"use strict";\n{_as_plain_script(page, set())}\n'
        f"openPage({payload});\n}})();</script>\n"
    )


def _read(name: str) -> str:
    return (_HERE / name).read_text(encoding="utf-8")


@cache
def _scenery() -> str:
    """The book's panorama as a data URL, to lie faintly behind the map."""
    picture = io.BytesIO()
    imsave(picture, panorama(), format="jpeg", pil_kwargs={"quality": 60})
    return f"data:image/jpeg;base64,{base64.b64encode(picture.getvalue()).decode()}"


def _as_plain_script(module: str, seen: set[str]) -> str:
    """Browsers load no module from disk, so each import gives way to its text, in one scope."""
    if module in seen:
        return ""
    seen.add(module)
    code = re.sub(r"^export ", "", _read(f"scripts/{module}.js"), flags=re.MULTILINE)
    return _IMPORT.sub(lambda found: _as_plain_script(found[1], seen), code)
