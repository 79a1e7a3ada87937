"""The explorer: a page fragment that redraws precomputed optima, with no server."""

import json
from importlib.resources import files
from typing import Any

from vrlib.plots.style import MULTICAST


def explorer_html(data: dict[str, Any]) -> str:
    template = files("vrlib.plots").joinpath("explorer.html").read_text(encoding="utf-8")
    payload = json.dumps(data | {"kinds": MULTICAST}, separators=(",", ":"))
    return template.replace("EXPLORER_DATA", payload.replace("<", "\\u003c"))
