"""`notewire learn`."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from notewire.cli import options
from notewire.cli.progress import progress_bar, say
from notewire.cli.shared import prepare_output
from notewire.core.errors import NotewireError

if TYPE_CHECKING:
    from notewire.core.templates import Templates
    from notewire.engines.base import EngineConfig


def learn(
    paths: Annotated[list[Path], typer.Argument(metavar="PATH...", help="Recordings, or folders of them.")],
    output: Annotated[Path, typer.Option("-o", "--output", metavar="OUT.npz", help="Where to write the templates.")],
    from_playing: Annotated[
        bool, typer.Option("--from-playing", help="The recordings are music, not isolated notes.")
    ] = False,
    ignore: Annotated[
        bool, typer.Option("--ignore", help="The recordings are of a sound that is to give no notes.")
    ] = False,
    preset: options.Preset = None,
    templates: options.TemplatesFile = None,
    config: options.Config = None,
    assignments: options.Assignments = None,
) -> None:
    """Make templates for your instrument.

    Give one note a file, named for its pitch (60.wav, C#4.flac, Piano.mf.Ab5.aiff), or the keys one after another
    in one file. A key may have several layers, and missing keys are filled from their neighbours.

    For --preset sounds or drums, give a subfolder for each sound, with a few hits in one file or in several. They are
    added to those of --templates.
    """
    from notewire.core.notes import note_name
    from notewire.engines.base import Ability
    from notewire.io.audio.files import find_audio
    from notewire.io.config import load_settings
    from notewire.io.store import write_templates

    engine_config = load_settings(preset, templates, config, assignments).engine_config
    if engine_config.method.ANALYSIS is None:
        raise NotewireError(
            f"The preset {engine_config.preset} uses no templates, so there is nothing to learn for it."
        )
    if ignore and from_playing:
        raise NotewireError("--ignore and --from-playing need different recordings: run them one after the other.")
    files, has_sounds = find_audio(paths), Ability.TEACH in engine_config.abilities
    prepare_output(output, "-o", ".npz")
    say(f"Listening to {_counted(len(files), 'file')}.")
    if ignore:
        from notewire.cli.learn_ignore import learn_to_ignore

        learned = learn_to_ignore(files, engine_config)
    elif from_playing:
        learned = _from_playing(files, engine_config)
    else:
        learned = _from_hits(paths, engine_config) if has_sounds else _from_notes(files, engine_config)
    write_templates(output, learned)
    keys = learned.keys
    what = _counted(len(keys), "sound" if has_sounds else "key")
    if not has_sounds:
        what += f", {note_name(keys[0])} to {note_name(keys[-1])}"
    say(f"Wrote {output}: {what}. Use it with --preset {engine_config.preset} --templates {output}")


def _counted(count: int, thing: str) -> str:
    return f"{count} {thing}{'s' * (count != 1)}"


def _say_all(remarks: list[str]) -> None:
    for remark in remarks:
        say(remark)


def _from_playing(files: list[Path], engine_config: EngineConfig) -> Templates:
    from notewire.engines.base import Ability
    from notewire.io.audio.files import open_readable
    from notewire.learn.playing import learn_from_playing
    from notewire.presets import require_ability

    require_ability(engine_config, Ability.ADAPT, "learn from playing")
    recordings, passed_over = open_readable(files)
    with progress_bar("Learning") as progress:
        learned, remarks = learn_from_playing(recordings, engine_config, progress)
    _say_all(passed_over + remarks)
    return learned


def _from_hits(folders: list[Path], engine_config: EngineConfig) -> Templates:
    from notewire.io.audio.sound_folders import learn_sounds

    with progress_bar("Listening") as progress:
        learned, remarks = learn_sounds(folders, engine_config, progress)
    _say_all(remarks)
    return learned


def _from_notes(files: list[Path], engine_config: EngineConfig) -> Templates:
    from notewire.io.audio.note_files import collect_notes
    from notewire.learn import learn_templates

    with progress_bar("Listening") as progress:
        found = collect_notes(files, engine_config.params.get("tuning", 440.0), progress)
    _say_all(found.remarks)
    recorded, count = len({note.pitch for note in found.notes}), len(found.notes)
    of = f"of {len(files)} files" if count <= len(files) else "notes"
    say(f"Learning from {count} {of}: {_counted(recorded, 'key')}.")
    folders = ", ".join(dict.fromkeys(file.absolute().parent.name for file in files))
    with progress_bar("Learning") as progress:
        learned = learn_templates(found.notes, engine_config, source=f"Isolated notes in {folders}", progress=progress)
    if filled := len(learned.keys) - recorded:
        say(f"Filled {_counted(filled, 'missing key')} from neighbours.")
    return learned
