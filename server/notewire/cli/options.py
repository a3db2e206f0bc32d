"""Options that several commands share. They go to `config.load_settings` in this order."""

from typing import Annotated

import typer

from notewire.core.folders import bundled_presets

Preset = Annotated[
    str | None,
    typer.Option(
        "--preset",
        metavar="NAME",
        help=f"One of {', '.join(bundled_presets())}.  [default: piano]",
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
    bool,
    typer.Option("--best", help="Hear the whole file first: slower, and as accurate as notewire gets."),
]
Players = Annotated[
    list[str] | None,
    typer.Option(
        "--player",
        metavar="NAME:CHANNEL[:PRESET]",
        help="One of a band, such as keys:1:piano. Repeatable. --set keys.NAME=VALUE sets that player's own.",
    ),
]
Speakers = Annotated[
    str | None,
    typer.Option("--speakers", metavar="N[,M]", help="Channels that carry the loudspeakers' feed, to be taken out."),
]
