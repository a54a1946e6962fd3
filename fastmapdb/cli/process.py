"""The command as a process: signals, errors as messages, and the exit status."""

import gc
import io
import re
import signal
import sys
from collections.abc import Sequence
from typing import NoReturn

from fastmapdb.base.errors import Cancelled, FastMapDBError, SpecError
from fastmapdb.base.passwords import hide_password, without_password
from fastmapdb.base.shadowing import refuse_shadows
from fastmapdb.cli import interrupts, streams

# A URL as messages quote it: escaped, or with its "//" made "/" by having passed for a path.
_QUOTED_URL = re.compile(r"""(\b[a-z][a-z0-9+.-]+:/{1,2}[^:/?\s"']*):\S*@""", re.I)
_PASSWORD_SETTING = re.compile(
    r"""((?:password|pwd|(?<=;)token)\s*=\s*)('[^']*'|\{(?:[^}]|\}\})*\}|[^\s&;"']+)""", re.I
)


class _WithoutPandas:
    """Makes pandas look absent, as no frame can reach the command.

    Where it is installed, pyarrow imports it at the first conversion, which slows every start.
    Spark needs it, and gets it.
    """

    def find_spec(self, name: str, path: object, target: object = None) -> None:
        if name == "pandas" and "pyspark" not in sys.modules:
            raise ModuleNotFoundError("The fastmapdb command runs without pandas.", name=name)


def main(arguments: Sequence[str] | None = None) -> NoReturn:
    """Run the command and exit. Without `arguments`, it is the program and owns the process."""
    if arguments is None:
        arguments = sys.argv[1:]
        interrupts.listen()
        sys.meta_path.insert(0, _WithoutPandas())
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(errors="backslashreplace")
        # Imports make many objects and little garbage: collect seldom, and not at the exit.
        gc.set_threshold(200_000)
        status = run(arguments)
        gc.freeze()
        sys.exit(status)
    sys.exit(run(arguments))


def run(arguments: Sequence[str]) -> int:
    """Run the command, and return its exit status."""
    try:
        refuse_shadows()
        import click

        from fastmapdb.cli.commands import fastmapdb

        try:
            with fastmapdb.make_context("fastmapdb", list(arguments)) as context:
                fastmapdb.invoke(context)
        except click.exceptions.Exit as ending:
            return ending.exit_code
        interrupts.check()
    except BrokenPipeError:
        streams.abandon(sys.stdout)
    except (Exception, KeyboardInterrupt) as error:
        # Libraries turn an interrupt into errors of their own, so the signal is what counts.
        if interrupts.received or isinstance(error, KeyboardInterrupt | Cancelled):
            streams.say("Stopped.")
            return 128 + (interrupts.received or [signal.SIGINT])[0]
        status, message = _explained(error, arguments)
        streams.say(*_masked(message, arguments).splitlines())
        return status
    return 0


def _explained(error: BaseException, arguments: Sequence[str]) -> tuple[int, str]:
    import click

    if isinstance(error, click.ClickException):
        message = io.StringIO()
        error.show(message)
        return error.exit_code, message.getvalue()
    if isinstance(error, FastMapDBError):
        return 2 if isinstance(error, SpecError) else 1, f"Error: {error}"
    if isinstance(error, MemoryError):
        return 1, "Error: Out of memory. Take fewer rows with --sample, or columns with --keep."
    import traceback

    trace = "".join(traceback.format_exception(error))
    for argument in arguments:
        trace = hide_password(trace, argument)
    return 1, f"{trace}\nThis is a fault in FastMapDB, not in your call. Please report it."


def _masked(message: str, arguments: Sequence[str]) -> str:
    """`message` without the passwords in the URLs that it repeats."""
    for argument in arguments:
        for typed in (argument, argument.partition("=")[2]):
            if (safe := without_password(typed)) != typed:
                for form in (typed, repr(typed)[1:-1], typed.replace("//", "/")):
                    message = message.replace(form, safe)
    return _PASSWORD_SETTING.sub(r"\1***", _QUOTED_URL.sub(r"\1@", message))
