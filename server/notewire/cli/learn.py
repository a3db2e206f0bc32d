"""`notewire learn`."""

from pathlib import Path
from typing import Annotated

import typer

from notewire.cli import options
from notewire.cli.progress import progress_bar, say
from notewire.cli.shared import prepare_output
from notewire.core.errors import NotewireError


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
    from notewire.engine.base import Ability
    from notewire.instruments.presets import require_ability
    from notewire.io.audio.files import find_audio, open_readable
    from notewire.io.audio.note_files import collect_notes
    from notewire.io.config import load_settings
    from notewire.learn import learn_templates

    recipe = load_settings(preset, templates, config, assignments).recipe
    if recipe.method.ANALYSIS is None:
        raise NotewireError(f"The preset {recipe.preset} uses no templates, so there is nothing to learn for it.")
    if ignore and from_playing:
        raise NotewireError("--ignore and --from-playing need different recordings: run them one after the other.")
    files = find_audio(paths)
    prepare_output(output, "-o", ".npz")
    say(f"Listening to {len(files)} file{'s' * (len(files) != 1)}.")
    if ignore:
        from notewire.cli.learn_ignore import learn_to_ignore

        learned = learn_to_ignore(files, recipe, templates, output)
    elif Ability.TEACH in recipe.abilities and not from_playing:
        from notewire.io.audio.sound_folders import learn_sounds

        with progress_bar("Listening") as progress:
            learned, remarks = learn_sounds(paths, recipe, progress)
        for remark in remarks:
            say(remark)
    elif from_playing:
        from notewire.learn.playing import learn_from_playing

        require_ability(recipe, Ability.ADAPT, "learn from playing")
        recordings, passed_over = open_readable(files)
        with progress_bar("Learning") as progress:
            learned, remarks = learn_from_playing(recordings, recipe, progress)
        for remark in passed_over + remarks:
            say(remark)
    else:
        with progress_bar("Listening") as progress:
            found = collect_notes(files, recipe.params.get("tuning", 440.0), progress)
        for remark in found.remarks:
            say(remark)
        recorded = len({note.pitch for note in found.notes})
        count = len(found.notes)
        of = f"of {len(files)} files" if count <= len(files) else "notes"
        say(f"Learning from {count} {of}: {recorded} key{'s' * (recorded != 1)}.")
        folders = ", ".join(dict.fromkeys(file.absolute().parent.name for file in files))
        with progress_bar("Learning") as progress:
            learned = learn_templates(found.notes, recipe, source=f"Isolated notes in {folders}", progress=progress)
        if filled := len(learned.keys) - recorded:
            say(f"Filled {filled} missing key{'s' * (filled != 1)} from neighbours.")
    learned.save(output)
    keys = learned.keys
    span = f"{len(keys)} keys, {note_name(keys[0])} to {note_name(keys[-1])}"
    if Ability.TEACH in recipe.abilities:
        span = f"{len(keys)} sound{'s' * (len(keys) != 1)}"
    say(f"Wrote {output}: {span}. Use it with --preset {recipe.preset} --templates {output}")
