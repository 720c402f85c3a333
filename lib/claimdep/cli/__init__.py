"""The command line. Commands import the library when they run, so that --help is quick."""

import io
import sys
import warnings
from typing import Any

import typer

from claimdep import limits
from claimdep.cli import arguments, compendium, models, portfolios
from claimdep.errors import ClaimdepWarning, InputError

app = typer.Typer(
    help="Models of dependence in insurance claims.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for command in (
    portfolios.check,
    models.fit,
    models.predict,
    models.tables,
    compendium.compare,
    compendium.init,
    compendium.reproduce,
    compendium.new_paper,
):
    app.command(cls=arguments.Command)(command)


def _show_warning(message: Warning | str, *where: Any, **more: Any) -> None:
    print(f"Warning: {message}", file=sys.stderr)


def main() -> None:
    limits.collect_garbage_seldom()
    if isinstance(sys.stdout, io.TextIOWrapper):
        # Redirected output is a file like any other. A terminal may not have every letter.
        encoding = None if sys.stdout.isatty() else "utf-8"
        sys.stdout.reconfigure(encoding=encoding, errors="backslashreplace")
    with warnings.catch_warnings():
        warnings.simplefilter("default", ClaimdepWarning)
        warnings.showwarning = _show_warning
        try:
            app(prog_name="claimdep")
        except InputError as error:
            _stop(str(error))
        except ModuleNotFoundError as error:
            _stop(f"This needs {error.name}. Install claimdep with its workflow extra.")
        except OSError as error:
            _stop(f"{error.filename or 'A file'}: {error.strerror}.")
        except MemoryError:
            _stop("There is not enough memory for this.")


def _stop(message: str) -> None:
    print(f"Error: {message}", file=sys.stderr)
    sys.exit(2)
