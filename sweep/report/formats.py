"""A table as cells of text, as CSV and as LaTeX. In each of them, text stays text."""

import csv
import io
import re

import polars as pl

from sweep.report import wording
from sweep.report.contents import Table

_LATEX_ROWS = 1000

# How a spreadsheet recognises a formula. An apostrophe in front makes it text.
_FORMULA = r"^(\s*[=+\-@]|[\t\r])"
_LATEX = {char: f"\\{char}" for char in "&%$#_{}"} | {char: f"{{{char}}}" for char in "[]*"}
_LATEX |= {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "\n": " "}
_LATEX |= {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "`": r"\textasciigrave{}"}


def cells(table: Table, most: int) -> list[tuple[str, ...]]:
    columns = [
        map(wording.level, values) if number < table.keys else wording.numbers(values)
        for number, values in enumerate(table.frame.head(most).get_columns())
    ]
    return list(zip(*columns, strict=True))


def right_aligned(table: Table) -> list[bool]:
    return [dtype.is_numeric() for dtype in table.frame.dtypes]


def as_csv(table: Table) -> bytes:
    """Every row, at full precision."""
    header = io.StringIO()
    names = pl.Series(table.frame.columns).str.replace(_FORMULA, "'${1}")
    csv.writer(header, lineterminator="\n").writerow(names)
    plain = pl.DataFrame({str(number): values for number, values in enumerate(table.frame.get_columns())})
    body = plain.with_columns(pl.col(pl.String).str.replace(_FORMULA, "'${1}")).write_csv(
        include_header=False
    )
    return (header.getvalue() + body).encode()


def as_latex(table: Table) -> bytes:
    """A tabular for the booktabs package, to be put inside the author's own float."""
    right = right_aligned(table)

    def line(row: tuple[str, ...] | list[str], numeric: list[bool]) -> str:
        texts = [
            _latex_number(x) if number else _latex_text(x) for x, number in zip(row, numeric, strict=True)
        ]
        return " & ".join(texts) + r" \\"

    lines = [
        f"% {_latex_text(table.caption)}",
        rf"\begin{{tabular}}{{{''.join('r' if number else 'l' for number in right)}}}",
        r"\toprule",
        line(table.frame.columns, [False] * len(right)),
        r"\midrule",
        *(line(row, right) for row in cells(table, _LATEX_ROWS)),
    ]
    if (more := table.frame.height - _LATEX_ROWS) > 0:
        lines.append(rf"\multicolumn{{{len(right)}}}{{l}}{{{wording.counted(more, 'more row')}}} \\")
    return "\n".join([*lines, r"\bottomrule", r"\end{tabular}", ""]).encode()


def _latex_text(text: str) -> str:
    escaped = "".join(_LATEX.get(char, char) for char in wording.printable(text))
    return re.sub(r"-(?=-)", "-{}", escaped)


def _latex_number(text: str) -> str:
    text = re.sub(r"e\+?(-?)0*(\d+)", r" \\times 10^{\1\2}", text.replace(",", "{,}"))
    return f"${text}$".replace("inf", r"\infty").replace("nan", r"\mathrm{NaN}") if text else ""
