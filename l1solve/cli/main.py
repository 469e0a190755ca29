"""The l1solve command, and how its errors become messages and exit codes."""

import gc
import io
import os
import sys
import threading
from contextlib import suppress
from typing import Any, NoReturn

import click

from l1solve import __version__
from l1solve.cli import applying, compare, fit, generate, results
from l1solve.cli.base import write_examples
from l1solve.cli.display import Display
from l1solve.cli.signals import signals
from l1solve.errors import DataError, UsageError
from l1solve.runtime.progress import Stopped

TOPICS = {
    "Solve a problem": fit.COMMANDS,
    "Use a result": [results.SHOW, results.PLOT, applying.PREDICT, applying.SCORE, applying.VERIFY],
    "Study the methods": [generate.COMMAND, *compare.COMMANDS],
}
EXAMPLES = (
    "l1solve lasso X.npy y.npy",
    "l1solve lasso diabetes.csv --target progression --intercept --standardize --cv 5",
    "l1solve generate glasso decay -o decay.h5 && l1solve glasso decay.h5 --lambda 0.1",
)


class Main(click.Group):
    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        for topic, commands in TOPICS.items():
            with formatter.section(topic):
                formatter.write_dl(
                    [(f"{command.name:<8}", command.short_help or "") for command in commands]
                )
        write_examples(formatter, EXAMPLES)


main = Main(
    "l1solve",
    [command for commands in TOPICS.values() for command in commands],
    help="Solve ℓ1-regularised problems on data files. "
    "Every answer comes with a duality gap that bounds its distance from the optimum.",
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
click.version_option(__version__, message="l1solve %(version)s")(main)


def execute() -> int:
    state: dict[str, Any] = {}
    try:
        return (
            main.main(
                prog_name="l1solve", standalone_mode=False, windows_expand_args=False, obj=state
            )
            or 0
        )
    except click.ClickException as error:
        error.show()
        return error.exit_code
    except UsageError as error:
        message, status = str(error), 2
    except DataError as error:
        message, status = str(error), 1
    except Stopped:
        message, status = (
            "Stopped before there was a point to report. Nothing was written.",
            signals.exit_status() or 3,
        )
    except MemoryError:
        message, status = "Memory ran out. Use a smaller problem, or --memory to stream a lasso.", 1
    except OSError as error:
        message, status = (
            f"{error.filename or 'A read or write failed'}: {error.strerror or error}. "
            "Check the disk and the path.",
            1,
        )
    state.get("display", Display()).show_error(message)
    return status


def run() -> NoReturn:
    signals.install()
    # A stream that the shell has closed is None.
    sys.stdout, sys.stderr = sys.stdout or io.StringIO(), sys.stderr or io.StringIO()
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    status = execute()
    if any(thread.name == "l1solve-call" for thread in threading.enumerate()):
        # A library call that was abandoned would delay an orderly exit.
        with suppress(OSError):
            sys.stdout.flush()
        os._exit(status)
    # Python's last collection would walk all of numpy and h5py: a sixth of a small fit's time.
    gc.freeze()
    sys.exit(status)
