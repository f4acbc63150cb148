"""Runs the command, and turns errors into one message and an exit status."""

import io
import sys
from typing import NoReturn

import typer

from cfsweep.errors import InputError, RunError


def run(app: typer.Typer) -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a label may not fit the terminal's encoding
    try:
        app(prog_name="cfsweep")
    except InputError as error:
        _fail(error, 2)
    except (RunError, OSError) as error:
        _fail(error, 1)
    except MemoryError as error:
        _fail(f"out of memory. {error}", 1)


def _fail(error: object, status: int) -> NoReturn:
    print(f"Error: {error}", file=sys.stderr)
    sys.exit(status)
