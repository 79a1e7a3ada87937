"""A figure's files: PNG and PDF, and a PNG for phones."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from vrbook.phone import stack_panels
from vrlib.drawing.style import themed

_DPI, _PHONE_DPI = 140, 200


def render(figure: Figure) -> dict[str, bytes]:
    """The same picture by file extension. The PDF has TrueType fonts and no date."""
    with _laid_out(figure, _DPI):
        return {
            "png": _saved(figure, format="png"),
            "pdf": _saved(figure, format="pdf", metadata={"CreationDate": None}),
        }


def render_for_phones(figure: Figure, width: float) -> bytes:
    """A PNG that is about `width` inches wide. This rearranges `figure`."""
    stack_panels(figure, width)
    with _laid_out(figure, _PHONE_DPI):
        return _saved(figure, format="png", bbox_inches=figure.get_tightbbox().padded(0.04))


@contextmanager
def _laid_out(figure: Figure, dpi: float) -> Iterator[None]:
    """Lay the figure out once. Left to itself, each `savefig` does so and then draws twice."""
    if not isinstance(figure.canvas, FigureCanvasAgg):
        FigureCanvasAgg(figure)  # which remembers the sizes of texts
    engine, dpi_before = figure.get_layout_engine(), figure.dpi
    figure.dpi = dpi
    try:
        if engine:
            engine.execute(figure)
        figure.set_layout_engine(None)
        yield
    finally:
        figure.set_layout_engine(engine)
        figure.dpi = dpi_before


def _saved(figure: Figure, **options: Any) -> bytes:
    buffer = io.BytesIO()
    with themed():
        figure.savefig(buffer, dpi=figure.dpi, **options)
    return buffer.getvalue()
