"""A command whose help has its options by topic, and examples."""

from typing import Any

import click

EXIT_STATUS = {
    "0": "Success: for a fit, the stopping rule was met.",
    "1": "Bad data, or a failed read or write.",
    "2": "Bad usage.",
    "3": "Not converged, with the best point still written; for verify, not verified.",
    "130, 143": "SIGINT or SIGTERM. A fit still writes its best point.",
}


class Option(click.Option):
    def __init__(self, topic: str, *names: str, **settings: Any) -> None:
        super().__init__(names, **settings)
        self.topic = topic


class Command(click.Command):
    def __init__(
        self, *arguments: Any, examples: tuple[str, ...], files: str, **settings: Any
    ) -> None:
        super().__init__(*arguments, **settings)
        self.examples, self.files = examples, files

    def topics(self, context: click.Context) -> dict[str, list[tuple[str, str]]]:
        grouped: dict[str, list[tuple[str, str]]] = {}
        for parameter in self.get_params(context):
            if isinstance(parameter, click.Option) and (
                record := parameter.get_help_record(context)
            ):
                grouped.setdefault(getattr(parameter, "topic", "Help"), []).append(record)
        return grouped

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        for topic, records in self.topics(ctx).items():
            with formatter.section(topic):
                formatter.write_dl(records, col_max=26)

    def format_epilog(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        write_examples(formatter, self.examples)


def write_examples(formatter: click.HelpFormatter, examples: tuple[str, ...]) -> None:
    with formatter.section("Examples"):
        for example in examples:
            formatter.write(f"  {example}\n")
