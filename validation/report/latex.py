"""A table as LaTeX."""

from .blocks import Table

_ESCAPES = str.maketrans(
    {character: f"\\{character}" for character in "&%$#_{}"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "|": r"\textbar{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", "`": r"\textasciigrave{}", "[": "{[}", "]": "{]}", "*": "{*}"}
    | {"\u2212": "$-$", "\u2013": "--", "\u00a0": "~", "≤": r"$\leq$", "≥": r"$\geq$", "±": r"$\pm$", "²": "$^2$"}
)
_MOST_ROWS_A_PAGE = 40
_LONGEST_LINE = 45


def as_latex(table: Table, caption: str) -> str:
    """Needs the package booktabs, and longtable if it runs over a page."""

    def line(cells: list[str]) -> str:
        return " & ".join(_escaped(cell) for cell in cells) + r" \\"

    columns = "".join(
        "r" if numeric else "l" if max(map(len, cells)) <= _LONGEST_LINE else r"p{0.35\linewidth}"
        for numeric, cells in zip(table.numeric, zip(*table.rows, strict=True), strict=True)
    )
    heading, rows = [r"\toprule", line(table.header), r"\midrule"], [*map(line, table.rows), r"\bottomrule"]
    titled = rf"\caption{{{_escaped(caption)}}}\label{{tab:{table.name}}}"
    if len(table.rows) > _MOST_ROWS_A_PAGE:
        lines = [rf"\begin{{longtable}}{{{columns}}}", titled + r" \\", *heading, *rows, r"\end{longtable}"]
    else:
        lines = [r"\begin{table}", r"\centering\footnotesize", titled, rf"\begin{{tabular}}{{{columns}}}", *heading]
        lines += [*rows, r"\end{tabular}", r"\end{table}"]
    return "\n".join(lines) + "\n"


def _escaped(text: str) -> str:
    return text.translate(_ESCAPES)
