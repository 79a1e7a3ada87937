"""The four panels of the paper's Fig. 5, as plain data that needs only the standard library."""

from dataclasses import dataclass

PAPER_NAMES = {
    "wo-a": "Proposed-(w/o,a)",
    "wo-r": "Proposed-(w/o,r)",
    "w-a": "Proposed-(w,a)",
    "w-r": "Proposed-(w,r)",
    "unicast": "Baseline-unicast",
    "baseline-w-a": "Baseline-(w,a)",
    "baseline-w-r": "Baseline-(w,r)",
}
_ALL = tuple(PAPER_NAMES)
_SHARING = tuple(scheme for scheme in _ALL if scheme != "unicast")
_GAMMAS = (0, 0.5, 1, 1.5, 2)
_LEVEL_SPREAD = 2  # from the lowest required level to the highest, in panel (b)


@dataclass(frozen=True)
class Panel:
    """`vrlib.sweep(panel.points, panel.schemes, ...)` solves it.

    A point holds only what the panel varies. `positions` has each point's place on the axis, which
    is the column `x` in tables, and is titled `label`.
    """

    letter: str
    notebook: str
    x: str
    label: str
    points: tuple[dict[str, float], ...]
    positions: tuple[float, ...]
    schemes: tuple[str, ...]


def panels_for(max_users: int = 8, level_min: int = 1, level_max: int = 5) -> tuple[Panel, ...]:
    """Panels (a) to (d). As in the paper, only the first has unicast."""
    sizes = tuple(range(1, max_users + 1))
    spread = min(_LEVEL_SPREAD, level_max - level_min)
    lowest = range(level_min, level_max - spread + 1)
    deltas = tuple(range(level_max - level_min + 1))
    return (
        Panel(
            letter="a",
            notebook="fig5a_users",
            x="users",
            label="Number of users K",
            points=tuple({"users": size} for size in sizes),
            positions=sizes,
            schemes=_ALL,
        ),
        Panel(
            letter="b",
            notebook="fig5b_quality",
            x="mean_level",
            label="Mean required level",
            points=tuple({"level_min": low, "level_max": low + spread} for low in lowest),
            positions=tuple(low + spread / 2 for low in lowest),
            schemes=_SHARING,
        ),
        Panel(
            letter="c",
            notebook="fig5c_zipf",
            x="gamma",
            label="Zipf exponent γ",
            points=tuple({"gamma": gamma} for gamma in _GAMMAS),
            positions=_GAMMAS,
            schemes=_SHARING,
        ),
        Panel(
            letter="d",
            notebook="fig5d_tolerance",
            x="delta",
            label="Tolerance Δ",
            points=tuple({"delta": delta} for delta in deltas),
            positions=deltas,
            schemes=_SHARING,
        ),
    )


PANELS = panels_for()
