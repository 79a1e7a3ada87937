"""Writes bytecode.zip, with each module that the live pages import. It runs inside Pyodide."""

import importlib.util
import json
import marshal
import sys
import zipfile
from pathlib import Path

# A .pyc file's header: the magic number, a flag for "never compare with the source", and no hash.
_HEADER = importlib.util.MAGIC_NUMBER + (1).to_bytes(4, "little") + bytes(8)


def solve_once() -> None:
    """Much of vrlib is imported on first use, so importing the bridge is not enough."""
    viewers = [{"yaw": 0, "pitch": 0, "level": level, "distance": 5} for level in (1, 3)]
    panel = {"points": [{"users": 2}], "positions": [2], "schemes": ["w-r"]}
    for request in (
        {"viewers": viewers, "settings": {}, "scheme": "w-r"},
        {"panel": panel, "parameters": {"draws": 3}},
    ):
        answer = json.loads(importlib.import_module("bridge").answer(json.dumps(request)))
        if "error" in answer:
            raise RuntimeError(answer["error"])


def write_bytecode(path: Path) -> None:
    specs = [getattr(module, "__spec__", None) for module in list(sys.modules.values())]
    sources = {spec.origin: spec for spec in specs if spec and str(spec.origin).endswith(".py")}
    with zipfile.ZipFile(path, "w") as archive:
        for origin, spec in sources.items():
            root = max((folder for folder in sys.path if origin.startswith(folder)), key=len)
            code = compile(spec.loader.get_data(origin), origin, "exec", dont_inherit=True)
            archive.writestr(f"{Path(origin).relative_to(root)}c", _HEADER + marshal.dumps(code))


if __name__ == "__main__":
    solve_once()
    write_bytecode(Path("bytecode.zip"))
