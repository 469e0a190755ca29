"""A result on standard output: for people, as JSON, or as CSV."""

import shutil
import sys

from l1solve.answer.data import Answer
from l1solve.io.result_file import attributes
from l1solve.report import tables
from l1solve.report.summary import summary
from l1solve.report.views.base import Listing
from l1solve.report.views.catalogue import view_of

from .streams import as_json, say, say_csv


def _json_facts(answer: Answer) -> dict[str, object]:
    facts = attributes(answer) | {"intercept": answer.intercept}
    facts |= {
        name: value for name, value in (answer.cv or {}).items() if name.startswith("lambda_")
    }
    for name in ("classes", "response_names"):
        if (value := getattr(answer, name)) is not None:
            facts[name] = value
    if answer.stability is not None and "false_selections" in answer.stability:
        facts["false_selections"] = answer.stability.false_selections
    return facts


def report(answer: Answer, form: str, more: dict[str, str], top: int = 10) -> None:
    if form == "json":
        say([as_json(_json_facts(answer))])
    elif form == "csv":
        report_table(view_of(answer).listing(), form)
    else:
        # A terminal would break a long line anywhere, even inside a number.
        width = shutil.get_terminal_size().columns if sys.stdout.isatty() else None
        say(summary(answer, top, more, width))


def report_table(table: Listing, form: str) -> None:
    if form == "json":
        rows = (dict(zip(table.header, row)) if table.header else row for row in table.rows())
        say([as_json(list(rows))])
    elif form == "csv":
        say_csv(table.header, table.rows())
    else:
        say(tables.as_text(table))
