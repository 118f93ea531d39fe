"""Run one command, and turn whatever happens into a message and an exit code."""

import inspect
import io
import logging
import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib.metadata import version
from pathlib import Path
from typing import Annotated

from cyclopts import App, CycloptsError, Group, Parameter
from pydantic import ValidationError

from connectors import clock
from flows.cli import flags
from flows.cli.console import note
from flows.cli.registry import COMMANDS
from flows.cli.set_clock import asked_time
from flows.cli.shown_warnings import forget_warnings, is_new_warning
from flows.config.loader import describe_error, flag_name
from routesel import InputError, RouteselError

FAILED, BAD_INPUT = 1, 2


def main(arguments: Sequence[str] | None = None) -> int:
    """Run `routesel` with these arguments, or the process's own, and return its exit code."""
    tokens = list(sys.argv[1:] if arguments is None else arguments)
    if sys.stdout is None:  # Closed by the caller, who wants only the exit code.
        sys.stdout = Path(os.devnull).open("w")  # noqa: SIM115
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # Into a file or a pipe, Windows would write its local code page, which lacks most names.
            is_local = (
                sys.platform == "win32" and not stream.isatty() and "PYTHONIOENCODING" not in os.environ
            )
            # A name that the terminal lacks is no fault.
            stream.reconfigure(encoding="utf-8" if is_local else None, errors="backslashreplace")
    try:
        with _warnings_shown():
            code = _run(tokens)
        sys.stdout.flush()
    except BrokenPipeError:
        # The reader, such as `head`, has had enough. Python must not flush into the pipe on exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return FAILED
    except KeyboardInterrupt:
        return _fail("Interrupted.", FAILED)
    except CycloptsError as error:
        command = f" {tokens[0]}" if tokens and tokens[0] in COMMANDS else ""
        return _fail(f"{_usage_error(error)}\nSee: routesel{command} --help", BAD_INPUT)
    except InputError as error:
        return _fail(str(error), BAD_INPUT)
    except RouteselError as error:
        return _fail(str(error), FAILED)
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        return _fail(f"{place}{error.strerror or error}.", FAILED)
    except MemoryError:
        return _fail("Out of memory. Plan fewer orders at once, or ask for fewer alternatives.", FAILED)
    return code


def build_app(command: str | None = None) -> App:
    """The command line. `command` is the one about to run, which gives its own, longer help."""
    app = App(
        name="routesel",
        help=(
            "Plan a machine shop's routes and timetable: the least lateness, and then the least process, "
            "setup and transport time.\n\nStart with `routesel demo`, or `routesel init` for your own data."
        ),
        help_format="plaintext",
        version=lambda: f"routesel {version('routesel')}",
        # After a command, --version picks a version of a plan.
        version_flags=() if command else "--version",
        default_parameter=Parameter(negative_iterable=()),
        group_parameters=Group("Options", sort_key=0),
    )
    for position, (name, (target, summary)) in enumerate(COMMANDS.items()):
        app.command(target, name=name, help=None if name == command else summary, sort_key=position)
    app.meta.group_parameters = app.group_parameters
    app.meta.default(_take_shared_flags)
    return app


def _take_shared_flags(
    *tokens: Annotated[str, Parameter(show=False, allow_leading_hyphen=True)], now: flags.Now = None
) -> None:
    # Only the signature counts: it gives every command these flags. A docstring would be shown as help.
    pass


def _run(tokens: list[str]) -> int:
    app = build_app(next((token for token in tokens if token in COMMANDS), None))
    command, shared, _ = app.meta.parse_args(tokens, print_error=False, exit_on_error=False)
    if command is not _take_shared_flags:  # It prints the help, or the version.
        return int(command(*shared.args, **shared.kwargs) or 0)
    command, bound, _ = app.parse_args(shared.args, print_error=False, exit_on_error=False)
    reads_settings = "config" in inspect.signature(command).parameters
    with clock.set_to(asked_time(shared.kwargs.get("now"), bound.arguments if reads_settings else None)):
        return int(command(*bound.args, **bound.kwargs) or 0)


class _StderrHandler(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        message = record.getMessage()
        if record.name != "routesel.input" or is_new_warning(message, sys.stderr):
            note(message, "yellow" if record.levelno >= logging.WARNING else "")


@contextmanager
def _warnings_shown() -> Iterator[None]:
    """Send this project's log to standard error, once, whatever Prefect does to the root logger."""
    handler = _StderrHandler()
    forget_warnings()
    loggers = [logging.getLogger(package) for package in ("routesel", "connectors", "flows")]
    for logger in loggers:
        logger.addHandler(handler)
        logger.propagate = False
    try:
        yield
    finally:
        for logger in loggers:
            logger.removeHandler(handler)
            logger.propagate = True


def _usage_error(error: CycloptsError) -> str:
    if isinstance(error.__cause__, ValidationError):
        details = error.__cause__.errors()
        return "\n".join(
            f"{flag_name(str(detail['loc'][0]))}: {describe_error(detail)}" for detail in details
        )
    return str(error)


def _fail(message: str, code: int) -> int:
    note(message, "red")
    return code
