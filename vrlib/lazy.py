"""pandas and Matplotlib, imported on first use, so that a solve needs neither.

Unlike a name that only a type checker imports, these also serve `typing.get_type_hints`.
"""

from typing import TYPE_CHECKING, Any

from vrlib.errors import require


class _Module:
    def __init__(self, name: str, purpose: str) -> None:
        self._name, self._purpose = name, purpose

    def __getattr__(self, attribute: str) -> Any:
        return getattr(require(self._name, self._purpose), attribute)


if TYPE_CHECKING:
    import pandas as pd
    from matplotlib import axes
else:
    pd, axes = _Module("pandas", "for tables"), _Module("matplotlib.axes", "for plots")
__all__ = ["axes", "pd"]
