"""Every file under patches/, by its path."""

from lab.patches.dialects import MAX, PD
from lab.patches.examples import samples
from lab.patches.examples.answer import answer
from lab.patches.examples.bass import bass
from lab.patches.examples.duo import duo
from lab.patches.examples.halo import halo, pd_halo_voice
from lab.patches.examples.harmoniser import harmoniser
from lab.patches.examples.partner import partner
from lab.patches.examples.resonators import resonator, resonators
from lab.patches.examples.sampler import sampler
from lab.patches.examples.shadow import shadow
from lab.patches.examples.synthesisers import bell, reed
from lab.patches.help import help_patch
from lab.patches.layout import windows
from lab.patches.live_device import live_device
from lab.patches.max_file import max_text, midi_effect
from lab.patches.max_package import package_files
from lab.patches.panel.main import panel
from lab.patches.panel.max_face import MaxFace
from lab.patches.panel.pd_face import PdFace
from lab.patches.panel.pd_menu import pd_menu
from lab.patches.pd_file import pd_text
from lab.patches.sockets import max_notewire, pd_notewire

_EXAMPLES = {
    make.__name__: make for make in (halo, answer, shadow, harmoniser, duo, sampler, bass, resonators, partner)
}
_VOICES = {"answer-voice": bell, "shadow-voice": reed, "resonator": resonator}


def build() -> tuple[dict[str, bytes], list[str]]:
    """The files, and whatever is untidy in them."""
    pd = {"notewire": pd_notewire(), "notewire-help": help_patch(PD), "notewire-panel": panel(PdFace())}
    pd |= {f"notewire-{name}": make(PD) for name, make in (_EXAMPLES | _VOICES).items()}
    pd |= {"notewire-halo-voice": pd_halo_voice(), "notewire-menu": pd_menu()}
    package = {
        "patchers/notewire.maxpat": max_notewire(),
        "help/notewire.maxhelp": help_patch(MAX),
        "extras/notewire-panel.maxpat": panel(MaxFace()),
        **{f"examples/notewire-{name}.maxpat": make(MAX) for name, make in _EXAMPLES.items()},
        **{f"patchers/notewire-{name}.maxpat": make(MAX) for name, make in _VOICES.items()},
    }
    device = live_device()
    files = {
        **{f"pd/{name}.pd": pd_text(canvas).encode() for name, canvas in pd.items()},
        **{f"max/notewire/{path}": max_text(canvas).encode() for path, canvas in package.items()},
        **{f"max/notewire/{path}": content for path, content in package_files().items()},
        "max/notewire/devices/notewire-midi.amxd": midi_effect(device),
    }
    for sound, strike in samples.STRIKES.items():
        name = samples.file_name(sound)
        files[f"pd/{name}"] = files[f"max/notewire/media/{name}"] = samples.wav(strike)
    canvases = {**pd, **package, "notewire-midi.amxd": device}
    return files, [
        f"{name} ({window.about[:30]}): {fault}"
        for name, canvas in canvases.items()
        for window in windows(canvas)
        for fault in window.faults
    ]
