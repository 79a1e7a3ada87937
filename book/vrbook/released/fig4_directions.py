"""An earlier name of the figure that unrolls the sphere."""

from vrbook.chapters.video import unrolling_figure

window_map = unrolling_figure
