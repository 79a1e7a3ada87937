"""Numbers, tables and verdicts as text for a page."""

import re
from collections.abc import Callable, Mapping, Sequence
from html import escape
from typing import Any

import numpy as np
import pandas as pd

from vrbook.verdict import CONDITIONAL, FAILS, HOLDS, UNDECIDED, Claim, Row, rows_of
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


def figure_html(name: str, picture: str, caption: str, small_print: str = "") -> str:
    """A figure whose anchor is `figure-NAME`, and which the site numbers. `caption` is text."""
    below = f"<br><small>{small_print}</small>" if small_print else ""
    return (
        f'<figure class="vr-figure" id="figure-{escape(name)}">{picture}'
        f"<figcaption>{escape(caption)}{below}</figcaption></figure>"
    )


def _verdict_html(judged: Claim | Row) -> str:
    badge = f'<b class="vr-verdict vr-{_CLASSES[judged.verdict]}">{judged.verdict}</b>'
    return f"{badge} {escape(judged.condition)}"


def ledger_html(claims: Sequence[Claim]) -> str:
    return verdict_grid_html({"We find": claims}, links=True)


def verdict_grid_html(
    columns: Mapping[str, Sequence[Claim]], evidence: bool = True, links: bool = False
) -> str:
    """One row per statement of the paper and one column per setting, with our tests folded.

    `links` adds each test's name, which leads to its chapter from any page of the built site.
    """

    def test_html(test: Claim, alone: bool) -> str:
        link = f' <a href="../notebooks/{test.notebook}.html">{test.name}</a>' if links else ""
        found = "" if alone else f"<p>{_verdict_html(test)}</p>"
        return (
            f'<p class="vr-test"><b>Test:</b> {escape(test.statement)}.{link}</p>{found}'
            f'<p class="vr-test">{escape(test.evidence) if evidence else ""}</p>'
        )

    def cell(column: str, row: Row) -> str:
        alone = len(row.tests) == 1
        tests = "".join(test_html(test, alone) for test in row.tests)
        summary = "our test" if alone else f"our {len(row.tests)} tests"
        remark = f"<p>{escape(row.remark)}</p>" if row.remark else ""
        return (
            f'<td data-column="{escape(column)}"><p>{_verdict_html(row)}</p>{remark}'
            f"<details><summary>{summary}</summary>{tests}</details></td>"
        )

    header = "".join(f"<th>{escape(name)}</th>" for name in ("The paper says", *columns))
    body = "".join(
        f"<tr><td><p><b>{rows[0].source}.</b> {escape(rows[0].says)}.</p></td>"
        f"{''.join(map(cell, columns, rows))}</tr>"
        for rows in zip(*map(rows_of, columns.values()), strict=True)
    )
    return f'<table class="vr-verdicts"><tr>{header}</tr>{body}</table>'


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
