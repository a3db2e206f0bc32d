"""Options that several commands share. They go to `config.load_settings` in this order."""

from typing import Annotated

import typer

Preset = Annotated[
    str | None,
    typer.Option(
        "--preset",
        metavar="NAME",
        help="piano (the default), guitar, strings, or a paper: dessein2010, ohanlon2015, lin2014, ewert2015.",
    ),
]
TemplatesFile = Annotated[
    str | None,
    typer.Option("--templates", metavar="FILE", help="Templates from `notewire learn`, or the name of saved ones."),
]
Config = Annotated[
    str | None,
    typer.Option("--config", metavar="FILE.yaml", help="A config file, or the name of a saved one. Flags override it."),
]
Assignments = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="NAME=VALUE", help="Set a parameter, such as threshold=0.4. Repeatable."),
]
Best = Annotated[
    bool, typer.Option("--best", help="Use hindsight: slower than the live engine, and as accurate as notewire gets.")
]
