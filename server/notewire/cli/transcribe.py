"""`notewire transcribe`."""

from __future__ import annotations

import math
import sys
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from notewire.cli import options
from notewire.cli.progress import say
from notewire.cli.shared import open_for, prepare_output, transcribe_band
from notewire.cli.targets import Target, choose_targets, distinct_names
from notewire.cli.tempo import parse_tempo, tempo_from
from notewire.core.addresses import FILE_STREAMS, PREFIX, check_prefix, named_streams
from notewire.core.errors import NotewireError
from notewire.core.folders import make_folder
from notewire.core.notes import FORTISSIMO, Note
from notewire.core.params import GAIN
from notewire.io.installing import require_extra

if TYPE_CHECKING:
    from notewire.io.audio.files import AudioFile
    from notewire.io.config import Settings

_SATURATED = 0.05  # the share of notes at velocity 127 that earns a hint
_FEWEST_SATURATED = 2  # one is a loud note, and no loud recording
_MOMENT = 0.05  # seconds
_LEAST_STEP = 3  # dB


def transcribe(
    files: Annotated[
        list[Path], typer.Argument(metavar="FILE...", help="Recordings, or folders of them; - is standard input.")
    ],
    output: Annotated[
        Path | None,
        typer.Option("-o", "--output", metavar="OUT.mid|.csv|.jsonl", help="Where to write one file's notes."),
    ] = None,
    out_dir: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write STEM.csv, .mid or .jsonl here for each recording.")
    ] = None,
    kind: Annotated[
        str | None, typer.Option("--format", metavar="csv|mid|jsonl", help="jsonl is every message.  [default: csv]")
    ] = None,
    streams: Annotated[
        str | None,
        typer.Option(metavar="NAME[,NAME]", help="For jsonl: of notes, bends, music, activations and expression."),
    ] = None,
    tempo: Annotated[
        str | None, typer.Option(metavar="BPM|auto", help="A MIDI file's tempo; auto follows the beat.  [default: 120]")
    ] = None,
    plot: Annotated[Path | None, typer.Option(metavar="PNG", help="Draw a piano roll.")] = None,
    analyse: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write each note's curves, vibrato and separated audio here.")
    ] = None,
    channel: Annotated[
        int | None, typer.Option(metavar="N", help="Hear only this channel, from 1.  [default: a mix of all]")
    ] = None,
    players: options.Players = None,
    speakers: options.Speakers = None,
    best: options.Best = False,
    preset: options.Preset = None,
    templates: options.TemplatesFile = None,
    config: options.Config = None,
    assignments: options.Assignments = None,
) -> None:
    """Write the notes of recordings as MIDI or CSV, or every message as JSON lines.

    With a live preset and no --best, they are the notes that `serve` would have sent.
    Without -o or --out-dir, they go to standard output.
    """
    from notewire.io.audio.files import find_audio
    from notewire.io.config import load_settings

    recordings = find_audio(files)
    if plot is not None:
        if len(recordings) > 1:
            raise NotewireError(f"--plot draws one recording, and there are {len(recordings)}.")
        require_extra("matplotlib", "plot", "--plot")
        prepare_output(plot, "--plot", ".png")
    settings = load_settings(
        preset,
        templates,
        config,
        assignments,
        best=best,
        players=players,
        channel=channel,
        speakers=speakers,
        for_files=True,
    )
    targets = choose_targets(recordings, output, out_dir, kind)
    _check_format(targets[0].kind, settings, tempo, streams)
    written_streams = named_streams(streams.replace(",", " ").split()) if streams else FILE_STREAMS
    beats_a_minute = parse_tempo(tempo)
    if analyse is not None:
        make_folder(analyse)

    failed = False
    for path, target, name in zip(recordings, targets, distinct_names(recordings), strict=True):
        try:
            file = open_for(settings, path)
        except NotewireError as error:
            say(f"error: {error}")  # one bad file does not cost the others
            failed = True
            continue
        notes = _write(file, settings, target, beats_a_minute, written_streams)
        _hint_at_gain(file, notes, settings)
        if plot is not None:
            _plot(plot, file, notes)
        if analyse is not None:
            _analyse(analyse if len(recordings) == 1 else analyse / name, file, notes, settings)
    if failed:
        raise typer.Exit(1)


def _check_format(kind: str, settings: Settings, tempo: str | None, streams: str | None) -> None:
    if streams is not None and kind != "jsonl":
        raise NotewireError("--streams is for JSON lines: add -o OUT.jsonl or --format jsonl.")
    if tempo is not None and kind != "mid":
        raise NotewireError("--tempo is for MIDI files: add -o OUT.mid or --format mid.")
    for config in (part.engine_config for part in settings.players):
        if kind == "mid" and not config.live and config.params["midi_expression"] != "off":
            say("warning: midi_expression needs a preset that runs live, and no --best, so the file gets none.")
    if kind == "jsonl" and not all(part.engine_config.live for part in settings.players):
        raise NotewireError("jsonl is what `serve` would have sent, so it needs presets that run live, and no --best.")


def _write(
    file: AudioFile, settings: Settings, target: Target, beats_a_minute: float | None, streams: Collection[str]
) -> dict[str, list[Note]]:
    from notewire.io.message_lines import message_lines
    from notewire.io.midi.files import Track, write_tracks
    from notewire.io.midi.routing import demands_of, plan_routes

    written = [target.path] if target.path else []
    if target.kind == "jsonl":
        with message_lines(target.path, check_prefix(settings.serve.get("prefix", PREFIX))) as write:
            notes = transcribe_band(settings, file, on_message=write, streams=streams)
    else:
        notes = transcribe_band(settings, file)
        if target.kind == "csv":
            written = _write_csv(notes, target)
        elif target.path is not None:
            routes, warning = plan_routes(demands_of(settings.players, notes))
            if warning:
                say(f"warning: {warning}")
            tracks = [Track(name, notes[name], route) for name, route in routes.items()]
            write_tracks(target.path, tracks, beats_a_minute or tempo_from(notes, settings, file.path.name))
    if written:
        count = sum(map(len, notes.values()))
        places = ", ".join(map(str, written))
        say(f"{file.path.name}: {count} note{'s' * (count != 1)} in {file.duration:.1f} s, written to {places}")
    return notes


def _write_csv(notes: Mapping[str, list[Note]], target: Target) -> list[Path]:
    """Returns the files written. Several players in one table get a last column with their names."""
    from notewire.core.folders import atomic_write
    from notewire.io.labels.table import format_csv

    tables = {name: format_csv(own) for name, own in notes.items()}
    if len(tables) > 1 and not target.file_each:
        rows = [f"{row},{name}" for name, table in tables.items() for row in table.splitlines()[1:]]
        rows.sort(key=lambda row: float(row.partition(",")[0]))
        tables = {"": "\n".join([f"{format_csv([]).rstrip()},player", *rows, ""])}
    if target.path is None:
        sys.stdout.writelines(tables.values())
        return []
    paths = [_for_player(target.path, name) if target.file_each else target.path for name in tables]
    for path, table in zip(paths, tables.values(), strict=True):
        with atomic_write(path) as scratch:
            scratch.write_bytes(table.encode())
    return paths


def _for_player(path: Path, name: str) -> Path:
    return path.with_name(f"{path.stem}.{name}{path.suffix}") if name else path


def _hint_at_gain(file: AudioFile, notes: Mapping[str, list[Note]], settings: Settings) -> None:
    """Names the gain at which the recording's loudest moment is as loud as one note of velocity 127."""
    for part in settings.players:
        own = notes[part.name]
        if (loudest := sum(note.velocity == 127 for note in own)) < max(_SATURATED * len(own), _FEWEST_SATURATED):
            continue
        moments = file.channel_blocks([part.channel], round(_MOMENT * file.rate))
        fitting = math.floor(20 * math.log10(FORTISSIMO / max(float(moment.std()) for moment in moments)))
        gain = max(min(fitting, part.engine_config.params["gain"] - _LEAST_STEP), GAIN.low)
        flag = f"--set {part.name}{'.' * bool(part.name)}gain={gain:g}"
        say(f"warning: {loudest} of {len(own)} notes have velocity 127. The recording is loud: try {flag}.")


def _plot(path: Path, file: AudioFile, notes: Mapping[str, list[Note]]) -> None:
    from notewire.io.labels.plot import write_plot

    for name, own in notes.items():
        title = f"{file.path.name}: {name}" if name else file.path.name
        write_plot(_for_player(path, name) if len(notes) > 1 else path, own, title=title, duration=file.duration)


def _analyse(folder: Path, file: AudioFile, notes: Mapping[str, list[Note]], settings: Settings) -> None:
    from notewire.io.labels.note_report import write_analysis

    for part in settings.players:
        tuning = part.engine_config.params["tuning"]
        write_analysis(folder / part.name, file.path, notes[part.name], tuning, part.channel, file.inputs)
