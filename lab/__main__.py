"""python -m lab lists the commands, and python -m lab COMMAND runs one. Each is imported only when it is run."""

import ast
import runpy
import sys
from importlib import import_module
from pathlib import Path
from typing import NamedTuple

import typer

from notewire.core.errors import NotewireError


class Command(NamedTuple):
    """The function `main` of `module` is called, unless it is a script that reads `sys.argv` itself."""

    module: str
    summary: str
    script_usage: str | None = None  # a script's arguments


COMMANDS = {
    "train": Command("train.bundle", "build the templates and weights"),
    "demo-clip": Command("tools.demo_clip", "write the demo clip"),
    "demo-band": Command("tools.demo_band", "write the demo band"),
    "patches": Command("patches.__main__", "write patches/", ""),
    "parameters": Command("tools.parameters", "write docs/parameters.md"),
    "wheels": Command("tools.wheels", "check that every dependency has wheels"),
    "render": Command("bench.render", "render the piano performances that other benchmarks read"),
    "accuracy": Command("bench.accuracy", "measure the piano's and the guitar's notes"),
    "activations": Command("bench.activations", "measure /activations"),
    "levels": Command("bench.levels", "measure each key's level, with and without focus"),
    "adaptation": Command("bench.adaptation", "measure learning from playing"),
    "bass": Command("bench.bass", "measure the preset bass"),
    "bends": Command("bench.bends", "measure bends and slides on plucked strings"),
    "calibration": Command("bench.calibration", "measure a live calibration against notewire learn"),
    "ignoring": Command("bench.ignoring", "measure ignored sounds"),
    "lines": Command("bench.lines", "measure voice and winds beside Pd's sigmund~"),
    "music": Command("bench.music", "measure chords, key and beat"),
    "offline": Command("bench.offline", "measure --best and ewert2015"),
    "sounds": Command("bench.sounds", "measure the presets sounds and drums"),
    "strings": Command("bench.strings", "measure the preset strings and lin2014"),
    "tuning": Command("bench.tuning", "measure following the tuning"),
    "voice": Command("bench.voice", "measure the voice's pitch curve, and its notes from talk"),
    "dessein2010": Command("bench.papers.dessein2010", "repeat that paper's experiments"),
    "ohanlon2015": Command("bench.papers.ohanlon2015", "repeat that paper's experiments"),
    "stage": Command("bench.stage.__main__", "measure bleed removal on simulated stages", "DATA [PART...] [OPTIONS]"),
    "stage-loop": Command("bench.stage.live", "play a closed loop through Pd and a virtual room", "[--gain GAIN]"),
    "speed": Command("bench.speed", "time the kernels, the engines and the live daemon against their peers"),
    "vectors": Command("bench.vectors", "check that the kernels are vector code, for AVX2 and NEON"),
    "daemon": Command("bench.daemon", "time a running daemon", "[PART...]"),
    "monitor": Command("bench.monitor", "time what the monitor page costs"),
    "soundcheck": Command("bench.soundcheck", "time the page's soundcheck"),
    "soak": Command("bench.soak", "check memory, drift and note-offs over hours", "fast|live [LENGTH]"),
    "fuzz-osc": Command("bench.fuzz_osc", "send damaged packets through the OSC checks"),
}


def run(name: str, arguments: list[str]) -> None:
    command, program = COMMANDS[name], f"python -m lab {name}"
    if command.script_usage is None:
        from threadpoolctl import threadpool_limits

        module = import_module(f"lab.{command.module}")
        app = typer.Typer(add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
        app.command(help=module.__doc__)(module.main)
        with threadpool_limits(1):
            app(arguments, prog_name=program)
    elif "--help" in arguments:  # importing a script may run it, so its docstring is read from the file
        source = Path(__file__).parent.joinpath(*command.module.split(".")).with_suffix(".py").read_text("utf-8")
        print(f"Usage: {program} {command.script_usage}\n\n{ast.get_docstring(ast.parse(source)) or command.summary}")
    else:
        sys.argv[1:] = arguments
        runpy.run_module(f"lab.{command.module}", run_name="__main__")


def main(arguments: list[str]) -> None:
    if not arguments or arguments[0] in ("--help", "-h"):
        print("Usage: python -m lab COMMAND [--help]\n")
        print(*(f"  {name:13}{command.summary}" for name, command in COMMANDS.items()), sep="\n")
    elif arguments[0] not in COMMANDS:
        sys.exit(f'error: There is no command "{arguments[0]}". `python -m lab` lists them.')
    else:
        try:
            run(arguments[0], arguments[1:])
        except NotewireError as error:
            sys.exit(f"error: {error}")


if __name__ == "__main__":
    main(sys.argv[1:])
