"""`notewire patches`."""

import os
from pathlib import Path
from typing import Annotated

import typer

from notewire.cli.progress import say
from notewire.core.errors import NotewireError

_NEXT_STEPS = {
    "pd/notewire-panel.pd": "open it in Pd",
    "max/notewire": "move this folder into Max's Packages folder",
    "max/notewire/devices/notewire-midi.amxd": "drop it on a MIDI track in Live",
    "supercollider/example.scd": "run it in SuperCollider",
    "python/notewire_client": "keep it beside your script, which then needs only python-osc",
}


def patches(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to put them. It is made if need be.")],
) -> None:
    """Copy the Pd, Max, Live and SuperCollider patches, and the Python client, into a folder.

    A file that is already there is never overwritten.
    """
    import notewire_client
    from notewire.core.folders import BUNDLED, atomic_write

    folder = Path(os.path.expanduser(folder))
    homes = {
        "pd": BUNDLED / "patches/pd",
        "max": BUNDLED / "patches/max",
        "supercollider": BUNDLED / "clients/supercollider",
        "python/notewire_client": Path(notewire_client.__file__).parent,
    }
    files = {
        folder / name / source.relative_to(home): source
        for name, home in homes.items()
        for source in sorted(home.rglob("[!.]*"))
        if source.is_file() and source.parent.name != "__pycache__"
    }
    for parent in sorted({parent for target in files for parent in target.parents}):
        if parent.exists() and not parent.is_dir():
            raise NotewireError(f"{parent} is a file, and the patches need a folder there.")
    copied = 0
    for target, source in files.items():
        if not (target.exists() or target.is_symlink()):
            target.parent.mkdir(parents=True, exist_ok=True)
            with atomic_write(target) as scratch:
                scratch.write_bytes(source.read_bytes())
            copied += 1
        elif not target.is_file() or target.read_bytes() != source.read_bytes():
            say(f"warning: kept your {target}, which differs from ours. To get ours, move it away and run this again.")
    print(f"Copied {copied} of {len(files)} files" + ("." if copied == len(files) else "; the rest were there."))
    for path, step in _NEXT_STEPS.items():
        print(f"  {folder / path}: {step}")
