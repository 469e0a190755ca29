"""A result as a notebook shows it."""

from html import escape

from l1solve.answer.data import Answer
from l1solve.answer.python import in_keywords

from .summary import facts, headline
from .tables import cell_text
from .views.catalogue import view_of

HIGHLIGHTS = 10
LEFT = ' style="text-align: left"'


def _row(cells: list[str], tag: str = "td", style: str = "") -> str:
    return "<tr>" + "".join(f"<{tag}{style}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"


def as_html(answer: Answer) -> str:
    parts = [f"<p><strong>{escape(headline(answer))}</strong></p>"]
    parts += [f"<p>⚠ {escape(in_keywords(text))}</p>" for text in answer.warnings]
    lines = (_row([label, in_keywords(text)], style=LEFT) for label, text in facts(answer))
    parts += ["<table>", *lines, "</table>"]
    table, total = view_of(answer).highlights(HIGHLIGHTS)
    if total:
        rows = (_row(list(map(cell_text, row, table.header))) for row in table.rows())
        parts += ["<table>", _row(table.header, "th"), *rows, "</table>"]
    if total > HIGHLIGHTS:
        parts.append(f"<p>… and {total - HIGHLIGHTS} smaller, in <code>.table()</code></p>")
    return "\n".join(parts)
