"""Numbers, tables and verdicts as text for a page."""

import re
from collections.abc import Callable, Mapping, Sequence
from html import escape
from typing import Any

import numpy as np
import pandas as pd

from vrbook.claims.verdicts import CONDITIONAL, FAILS, HOLDS, UNDECIDED, Claim
from vrlib.model.schemes import ALL, Scheme

_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_CLASSES = {HOLDS: "holds", CONDITIONAL: "conditional", FAILS: "fails", UNDECIDED: "undecided"}


def number(value: float, digits: int = 3) -> str:
    """0.00000217 as 2.17×10⁻⁶, and 41234.5 as 41,200."""
    if not np.isfinite(value):
        return "–"
    rounded = float(f"{value:.{digits}g}")
    if rounded == 0 or 0.01 <= abs(rounded) < 1e6:
        return f"{rounded:,g}"
    mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
    return f"{float(mantissa):g}×10{str(int(exponent)).translate(_SUPERSCRIPTS)}"


def name_of(value: Any) -> Any:
    """A Scheme stands for its name. Anything else is left as it is."""
    return value.name if isinstance(value, Scheme) else value


def label(scheme: str | Scheme) -> str:
    """What the book calls a scheme. A reader's own scheme goes by the name that they gave it."""
    name = name_of(scheme)
    return ALL[name].words if name in ALL else name


def file_stem(name: str | Scheme) -> str:
    """A name as part of a file's name on any system. Different names stay different."""
    return re.sub(r'[\x00-\x1f"%*/:<>?\\|]', lambda match: f"%{ord(match[0]):02X}", name_of(name))


def as_text(value: Any) -> str:
    """Text that Markdown and HTML will show as it is."""
    text = str(name_of(value))
    return re.sub(r"[^\w\s.,()=+-]|[_\n]", lambda match: f"&#{ord(match[0])};", text)


def table_html(table: pd.DataFrame, headers: Mapping[str, str] | None = None) -> str:
    def header(column: Any) -> str:
        if isinstance(column, Scheme):
            return label(column)
        return (headers or {}).get(column, re.sub(r"(?<=\w)_(?=\w)", " ", str(column)))

    readable = _map_text(table, name_of).rename(columns=header)
    html = readable.to_html(index=False, border=0, float_format=number, na_rep="–", max_rows=60)
    return f'<div class="vr-table tex2jax_ignore mathjax_ignore">{html}</div>'


def verdict_html(claim: Claim) -> str:
    badge = f'<b class="vr-verdict vr-{_CLASSES[claim.verdict]}">{claim.verdict}</b>'
    remark = claim.remark and f"<p>{escape(claim.remark)}</p>"
    return f"<p>{badge} {escape(claim.condition)}</p>{remark}"


def ledger_html(claims: Sequence[Claim]) -> str:
    return verdict_grid_html({"We find": claims}, links=True)


def verdict_grid_html(
    columns: Mapping[str, Sequence[Claim]], evidence: bool = True, links: bool = False
) -> str:
    """One row per claim and one column per setting, with the evidence folded.

    `links` adds each check's name, which leads to its chapter from any page of the built site.
    """

    def subject(claim: Claim) -> str:
        link = f' <a href="../notebooks/{claim.notebook}.html">{claim.name}</a>'
        return (
            f"<td><p><b>{claim.source}.</b> {escape(claim.says)}.</p>"
            f'<p class="vr-test">Our test: {escape(claim.statement)}.{link * links}</p></td>'
        )

    def cell(column: str, claim: Claim) -> str:
        folded = f"<details><summary>evidence</summary>{escape(claim.evidence)}</details>"
        return f'<td data-column="{escape(column)}">{verdict_html(claim)}{folded * evidence}</td>'

    header = "".join(f"<th>{escape(name)}</th>" for name in ("The paper says", *columns))
    rows = "".join(
        f"<tr>{subject(row[0])}{''.join(map(cell, columns, row))}</tr>"
        for row in zip(*columns.values(), strict=True)
    )
    return f'<table class="vr-verdicts"><tr>{header}</tr>{rows}</table>'


def finding_html(title: str, text: str, link: str, notebook: str) -> str:
    return (
        f"<p><b>{escape(title)}</b> {escape(text)} "
        f'<a href="../notebooks/{notebook}.html">{escape(link)}</a></p>'
    )


def csv_text(table: pd.DataFrame) -> str:
    """Six significant digits. Text that a spreadsheet would run as a formula is quoted."""

    def inert(cell: Any) -> Any:
        cell = name_of(cell)
        return f"'{cell}" if isinstance(cell, str) and cell.startswith(tuple("=+-@\t\r")) else cell

    safe = _map_text(table, inert).rename(columns=inert)
    return safe.to_csv(index=False, float_format="%.6g", lineterminator="\n")


def _map_text(table: pd.DataFrame, change: Callable[[Any], Any]) -> pd.DataFrame:
    return table.apply(lambda column: column if column.dtype.kind in "biuf" else column.map(change))
