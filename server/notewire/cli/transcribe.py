"""`notewire transcribe`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from notewire.cli import options
from notewire.cli.progress import say
from notewire.cli.shared import prepare_folder, prepare_output, require_extra, transcribe_file
from notewire.core.errors import NotewireError

_FORMATS = {"csv": ".csv", "mid": ".mid", "midi": ".mid"}


def transcribe(
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", help="Recordings, or folders of them.")],
    output: Annotated[
        Path | None, typer.Option("-o", "--output", metavar="OUT.mid|OUT.csv", help="Where to write one file's notes.")
    ] = None,
    out_dir: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write STEM.csv or STEM.mid here for each recording.")
    ] = None,
    kind: Annotated[
        str | None, typer.Option("--format", metavar="csv|mid", help="What --out-dir writes.  [default: csv]")
    ] = None,
    plot: Annotated[Path | None, typer.Option(metavar="PNG", help="Draw a piano roll.")] = None,
    analyse: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write each note's curves, vibrato and separated audio here.")
    ] = None,
    channel: Annotated[
        int | None, typer.Option(metavar="N", help="Hear only this channel, from 1.  [default: a mix of all]")
    ] = None,
    best: options.Best = False,
    preset: options.Preset = None,
    templates: options.TemplatesFile = None,
    config: options.Config = None,
    assignments: options.Assignments = None,
) -> None:
    """Write the notes of recordings as MIDI or CSV.

    With a live preset and no --best, they are the notes that `serve` would have sent.
    Without -o or --out-dir, CSV goes to standard output.
    """
    from notewire.io.audio.files import AudioFile, find_audio
    from notewire.io.config import load_settings
    from notewire.io.midi.files import write_midi
    from notewire.io.scores.table import format_csv, write_csv

    recordings = find_audio(files)
    if plot is not None:
        if len(recordings) > 1:
            raise NotewireError(f"--plot draws one recording, and there are {len(recordings)}.")
        require_extra("matplotlib", "plot", "--plot")
        prepare_output(plot, "--plot", ".png")
    recipe = load_settings(preset, templates, config, assignments, best=best).recipe
    targets = _targets(recordings, output, out_dir, kind)
    if analyse is not None:
        prepare_folder(analyse)

    failed = False
    for path, target in zip(recordings, targets, strict=True):
        try:
            file = AudioFile(path, channel)
        except NotewireError as error:
            say(f"error: {error}")  # one bad file does not cost the others
            failed = True
            continue
        notes = transcribe_file(recipe, file)
        if target is None:
            sys.stdout.write(format_csv(notes))
        else:
            (write_csv if target.suffix.lower() == ".csv" else write_midi)(target, notes)
            say(
                f"{path.name}: {len(notes)} note{'s' * (len(notes) != 1)} in {file.duration:.1f} s, written to {target}"
            )
        if plot is not None:
            from notewire.io.scores.plot import write_plot

            write_plot(plot, notes, title=path.name, duration=file.duration)
        if analyse is not None:
            from notewire.io.scores.note_report import write_analysis

            folder = analyse if len(recordings) == 1 else analyse / path.stem
            write_analysis(folder, path, notes, recipe.params.get("tuning", 440.0), channel)
    if failed:
        raise typer.Exit(1)


def _targets(recordings: list[Path], output: Path | None, out_dir: Path | None, kind: str | None) -> list[Path | None]:
    """Where each recording's notes go; None is standard output."""
    suffix = _FORMATS.get("csv" if kind is None else kind.lower().lstrip("."))
    if suffix is None:
        raise NotewireError(f'--format must be csv or mid, not "{kind}".')
    if out_dir is None:
        if len(recordings) > 1:
            raise NotewireError(f"There are {len(recordings)} recordings: use --out-dir DIR to write a file for each.")
        if output is None and suffix != ".csv":
            raise NotewireError("MIDI needs a file to go to: add -o OUT.mid or --out-dir DIR.")
        if output is not None:
            prepare_output(output, "-o", ".mid", ".midi", ".csv")
            if kind is not None and _FORMATS[output.suffix.lower()[1:]] != suffix:
                raise NotewireError(f"--format {kind} contradicts -o {output.name}.")
        return [output]
    if output is not None:
        raise NotewireError("Use either -o or --out-dir, not both.")
    seen: dict[str, Path] = {}
    for path in recordings:
        if (other := seen.setdefault(path.stem.casefold(), path)) != path:
            raise NotewireError(f"{other} and {path} would both be written to {path.stem}{suffix}: rename one.")
    prepare_folder(out_dir)
    return [out_dir / (path.stem + suffix) for path in recordings]
