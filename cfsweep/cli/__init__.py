"""The command: arguments in, text out. Commands import what they need when they run, so --help is instant."""

import atexit
import gc
import io
import sys
from typing import Annotated, NoReturn

import typer

from cfsweep.cli import reading, running, starting
from cfsweep.errors import InputError, RunError
from cfsweep.version import __version__

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for command in (
    starting.init,
    running.submit,
    reading.status,
    reading.summary,
    reading.plot,
    reading.report,
    reading.export,
    reading.verify,
    running.solve,
    starting.schema,
):
    app.command()(command)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"cfsweep {__version__}")
        raise typer.Exit


@app.callback()
def _about(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """Certified max-min uplink power control sweeps for cell-free massive MIMO.

    M counts access points (APs), L users and K antennas per AP, on a D x D km square.

    Exit status: 0 done; 1 cells failed or the run could not finish; 2 bad input, and nothing was changed;
    130 interrupted.
    """


def main() -> None:
    # Collecting among the objects of Numba and Dask, while they load and at the exit, would take a second.
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)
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
