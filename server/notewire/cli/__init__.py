"""The command line. A command imports what it needs when it runs, so that `--help` loads no numpy."""

import glob
import io
import os
import sys
from importlib import import_module
from typing import Annotated, Any

import typer
from typer.core import TyperCommand

from notewire import __version__
from notewire.cli.progress import abandon_output, is_closed_pipe
from notewire.core.errors import NotewireError


class _Command(TyperCommand):
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        """A parameter that is given as if it were a flag is pointed to --set."""
        try:
            return super().parse_args(ctx, args)
        except Exception as error:  # Typer's versions keep their NoSuchOption in different places
            name = getattr(error, "option_name", "").lstrip("-").replace("-", "_")
            if name and any("--set" in option.opts for option in self.params):
                from notewire.presets import load_preset, preset_names

                if any(name in load_preset(preset).params for preset in preset_names()):
                    ctx.fail(f"{name} is a parameter and not a flag: write --set {name}=VALUE.")
            raise


app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,  # rich takes longer to import than all the rest
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)
for _name in ("serve", "transcribe", "learn", "evaluate", "devices", "listen", "patches", "shortcut"):
    app.command(cls=_Command)(getattr(import_module(f"notewire.cli.{_name}"), _name))


def _show_version(asked: bool) -> None:
    if asked:
        print(f"notewire {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version and exit.")
    ] = False,
) -> None:
    """Hears an acoustic instrument and sends its notes over OSC. Try `notewire serve --demo`."""


def _explain(error: Exception) -> str:
    if isinstance(error, NotewireError):
        return str(error)
    if isinstance(error, MemoryError):
        return "There is not enough memory."
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}." if error.filename else f"{error.strerror}."
    return f"This is a bug in notewire ({error!r:.200}): set NOTEWIRE_DEBUG=1 to see where."


def _expanded(argument: str) -> list[str]:
    """Windows' shells leave ~ and wildcards to the program. Click would take the [1] of take[1].flac for one too."""
    argument = os.path.expanduser(argument)
    is_pattern = "*" in argument or "?" in argument
    return (is_pattern and sorted(glob.glob(argument.replace("[", "[[]"), recursive=True))) or [argument]


def main() -> None:
    """Runs a command. Whatever goes wrong ends in one sentence and a non-zero exit."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # a name or a β that the console's code page lacks
    arguments = sys.argv[1:]
    if sys.platform == "win32":
        arguments = [word for argument in arguments for word in _expanded(argument)]
    try:
        app(arguments, prog_name="notewire")
    except KeyboardInterrupt:
        sys.exit(130)
    except Exception as error:
        if is_closed_pipe(error):
            abandon_output()
            sys.exit(1)
        if os.environ.get("NOTEWIRE_DEBUG"):
            raise
        print(f"error: {_explain(error)}", file=sys.stderr)
        sys.exit(1)
