"""Serves a built book to this computer. Browsers start no web worker from a file on disk."""

from contextlib import suppress
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from typing import Any

from vrlib import InputError

# Browsers insist on these, and on Windows Python takes its types from the registry.
_TYPES = {".js": "text/javascript", ".mjs": "text/javascript", ".wasm": "application/wasm"}


class _Handler(SimpleHTTPRequestHandler):
    extensions_map = SimpleHTTPRequestHandler.extensions_map | _TYPES

    def end_headers(self) -> None:
        self.send_header("Cache-Control", "no-cache")  # so that a new build shows at once
        super().end_headers()

    def handle(self) -> None:
        with suppress(ConnectionError):  # a reader may leave a page while it loads
            super().handle()

    def log_message(self, format: str, *args: Any) -> None:
        pass


def server_for(folder: Path, port: int = 0) -> ThreadingHTTPServer:
    """A server that only this computer can reach. Port 0 is any free one."""
    try:
        return ThreadingHTTPServer(("127.0.0.1", port), partial(_Handler, directory=str(folder)))
    except OSError as error:
        raise InputError(
            f"port {port} cannot be used ({error.strerror}); choose another with --port"
        ) from None


def serve_site(site: Path, port: int) -> None:
    """Print the site's address, and serve it until interrupted."""
    if not (site / "index.html").is_file():
        raise InputError(f"{site} holds no built book; build it with: vrlib book")
    with server_for(site, port) as server, suppress(KeyboardInterrupt):
        print(f"The book is at http://127.0.0.1:{server.server_port}/ (Ctrl+C stops)", flush=True)
        server.serve_forever()
