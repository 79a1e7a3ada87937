"""The paper's four cases and three baselines, as data."""

from dataclasses import dataclass
from typing import Literal

from vrlib.errors import require_known


@dataclass(frozen=True)
class Scheme:
    """`sends` is the rule for sent levels: each user's own, the group's highest, or the best."""

    name: str
    label: str
    transcoding: bool
    relative: bool
    sends: Literal["own", "highest", "best"]
    multicast: bool = True


ALL = {
    scheme.name: scheme
    for scheme in (
        Scheme("wo-a", "Proposed-(w/o,a)", transcoding=False, relative=False, sends="own"),
        Scheme("wo-r", "Proposed-(w/o,r)", transcoding=False, relative=True, sends="best"),
        Scheme("w-a", "Proposed-(w,a)", transcoding=True, relative=False, sends="best"),
        Scheme("w-r", "Proposed-(w,r)", transcoding=True, relative=True, sends="best"),
        Scheme("unicast", "Baseline-unicast", False, False, sends="own", multicast=False),
        Scheme("baseline-w-a", "Baseline-(w,a)", transcoding=True, relative=False, sends="highest"),
        Scheme("baseline-w-r", "Baseline-(w,r)", transcoding=True, relative=True, sends="highest"),
    )
}
SCHEMES = tuple(ALL)
CASE_WORDS = {
    "wo-a": "Natural only",
    "wo-r": "With smoothness",
    "w-a": "With transcoding",
    "w-r": "With both",
}
PROPOSED = tuple(CASE_WORDS)
SEARCHED = tuple(name for name, scheme in ALL.items() if scheme.sends == "best")


def scheme_named(name: str) -> Scheme:
    require_known("scheme", name, ALL)
    return ALL[name]
