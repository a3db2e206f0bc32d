"""The recordings that the sounds are made of, each cut to start at its attack.

Only those under CC0, CC BY or MIT are trained on. Kits under the GPL or a share-alike licence validate: they choose
thresholds, and nothing of them ships.
"""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path
from xml.etree import ElementTree

import numpy as np

from lab.synth.material import Material, read_sound
from lab.synth.soundfonts import FLUID, play_keys
from notewire.core.arrays import Samples
from notewire.core.errors import NotewireError
from notewire.engines.sounds.spectrum import RATE

HYDROGEN = Path("/usr/share/hydrogen/data/drumkits")
SONIC_PI = Path("/usr/share/sonic-pi/samples")
FONTS = FLUID.parent
PACKAGES = "hydrogen-drumkits avldrums.lv2-soundfont sonic-pi-samples"

# The part that a piece plays in a kit: the note that it is sent as, and its General MIDI keys.
ROLES = {
    "kick": (36, (35, 36)),
    "snare": (38, (38, 40)),
    "stick": (38, (37,)),
    "closed": (42, (42,)),
    "pedal": (42, (44,)),
    "open": (42, (46,)),
    "tom": (45, (41, 45, 47, 50)),
    "ride": (49, (51, 53, 59)),
    "crash": (49, (49, 52, 55, 57)),
}
OTHER = "other"  # struck, but no part of a kit
HELD = "held"  # a note, struck or sustained
_WORDS = (  # the first that matches a piece's name gives its role
    (None, r"roll|choke|swish|flink|hat free|redo|^\d+$|^stick$"),
    ("pedal", r"(hh|hat|cymbal).*pedal|pedal hh"),
    ("open", r"(hh|hat|cymbal).*open|open hh|_ho$"),
    ("closed", r"hh|hat|cymbal_closed|_hc$"),
    ("kick", r"kick|bassdrum|drum_bass|^036|^bd_"),
    ("stick", r"side stick|rim click"),
    ("snare", r"snare|^038|^sn_"),
    ("tom", r"(?<!cus)tom|^045"),
    ("ride", r"ride|cymbal_(soft|hard)|^bell"),
    ("crash", r"crash|china|splash"),
)
_TRAINING_FONTS = {"FluidR3_GM": (0, 8, 16, 32, 40), "MuseScore_General_Full": (0, 1, 3, 5, 8, 16, 32, 34, 40, 41)}
_VALIDATION_FONTS = {"Black_Pearl_4_LV2": (0,), "Red_Zeppelin_4_LV2": (0,)}
_VALIDATION_KITS = (
    "BJA_Pacific",
    "ColomboAcousticDrumkit",
    "ForzeeStereo",
    "Millo_MultiLayered2",
    "Millo_MultiLayered3",
)
_TRAINING_NOTES = ("piano-iowa", "guitar-nylon", "violin", "cello", "sax-alto", "flute-ixox", "voice-a", "bass-growly")
_VALIDATION_NOTES = ("sax-tenor", "upright-bass-arco", "guitar-electric-emily")
_HAND_PERCUSSION = (39, 54, 56, *range(60, 71), 73, 75, 76, 77, 80, 82, 85)  # General MIDI keys
_LONGEST = 2.0  # seconds kept of a hit


@dataclass
class SampledSound:
    """One drum or other sound. `hits` run from soft to loud. If it has `examples`, it is taught by those alone."""

    kit: str
    name: str
    role: str
    hits: list[Samples]
    examples: Sequence[Samples] = ()


@dataclass
class Library:
    pieces: list[SampledSound]
    rooms: list[Samples]
    speech: list[Samples]
    noises: list[Samples]

    def playing(self, *roles: str) -> list[SampledSound]:
        return [piece for piece in self.pieces if piece.role in roles]


def from_attack(audio: Samples) -> Samples:
    """From where it first reaches a tenth of its early peak, until it has faded out."""
    size = np.abs(audio)
    begins = np.argmax(size > 0.03 * size.max())
    attack = np.argmax(size > 0.1 * size[: begins + RATE // 10].max())
    end = len(size) - np.argmax(size[::-1] > 1e-3 * size.max())
    hit = audio[max(attack - 8, 0) : end][: int(_LONGEST * RATE)].astype(np.float32)
    fade = len(hit) // 4
    hit[len(hit) - fade :] *= np.linspace(1, 0, fade)
    return hit


def _piece(kit: str, name: str, recordings: Iterable[Samples], role: str | None = None) -> list[SampledSound]:
    role = role or next((role for role, words in _WORDS if re.search(words, name.lower())), OTHER)
    hits = sorted((from_attack(audio) for audio in recordings if audio.any()), key=lambda hit: np.sum(hit**2))
    return [SampledSound(kit, name, role, hits)] if role and hits else []


def _folder(kit: str, paths: Iterable[Path], layer: str, role: str | None = None) -> list[SampledSound]:
    """Files whose names differ only by `layer`, a regular expression, are one piece."""
    groups = defaultdict(list)
    for path in sorted(paths):
        groups[re.sub(layer, "", path.stem)].append(read_sound(path, RATE, _LONGEST + 1))
    return [piece for name, recordings in groups.items() for piece in _piece(kit, name, recordings, role)]


def _hydrogen(kit: str, role: str | None = None) -> list[SampledSound]:
    pieces = []
    for instrument in ElementTree.parse(HYDROGEN / kit / "drumkit.xml").iterfind(".//{*}instrument"):
        paths = [HYDROGEN / kit / name.text for name in instrument.iterfind(".//{*}filename") if name.text]
        recordings = [read_sound(path, RATE, _LONGEST + 1) for path in paths if path.is_file()]
        pieces += _piece(kit, instrument.findtext("{*}name", ""), recordings, role)
    return pieces


def _soundfont(font: str, program: int, roles: dict[int, str], velocities: tuple[int, ...]) -> list[SampledSound]:
    """`roles` says which keys to play."""
    channel = 9 if font in _TRAINING_FONTS else 0  # a font of one kit keeps it in the melodic bank
    takes = iter(play_keys(FONTS / f"{font}.sf2", program, list(product(roles, velocities)), _LONGEST, RATE, channel))
    return [
        piece
        for key, role in roles.items()
        for piece in _piece(f"{font} {program}", str(key), [next(takes) for _ in velocities], role)
    ]


def _notes(data: Path, instruments: Iterable[str]) -> list[SampledSound]:
    pieces = []
    for instrument in instruments:
        paths = sorted((data / "notes" / instrument).glob("*.flac"))
        pieces += _folder(instrument, paths[:: max(len(paths) // 12, 1)], "$", HELD)
    return pieces


def _without_doubles(pieces: list[SampledSound]) -> list[SampledSound]:
    """A soundfont's kits share many of their samples."""
    return list(
        {(piece.role, len(piece.hits[-1]) // 200, f"{piece.hits[-1].max():.2g}"): piece for piece in pieces}.values()
    )


def _training(data: Path) -> list[SampledSound]:
    keys = {key: role for role, (_, keys) in ROLES.items() for key in keys}
    fonts = [(font, program) for font, programs in _TRAINING_FONTS.items() for program in programs]
    pieces = _without_doubles([piece for font in fonts for piece in _soundfont(*font, keys, (50, 115))])
    pieces += _soundfont("FluidR3_GM", 0, dict.fromkeys(_HAND_PERCUSSION, OTHER), (50, 115))
    for kit in sorted((data / "kits").iterdir()):
        pieces += _folder(kit.name, kit.glob("*.flac"), r"_v\d+$")
    kit_like = [path for start in ("drum", "bd", "sn") for path in SONIC_PI.glob(f"{start}_*.flac")]
    pieces += _folder("sonic-pi", kit_like, r"(?<!cymbal)_(soft|hard)$")
    others = [path for start in ("tabla", "perc", "glitch", "elec") for path in SONIC_PI.glob(f"{start}_*.flac")]
    pieces += _folder("sonic-pi", others, r"(?<=[a-z]{2})\d$(?<!perc\d)", OTHER)
    pieces += _folder("everyday", (data / "noises/everyday").glob("sneeze*.flac"), "$", HELD)
    return pieces + _hydrogen("rumpf_kit_z01_h2", OTHER) + _notes(data, _TRAINING_NOTES)


def _validation(data: Path) -> list[SampledSound]:
    keys = {36: "kick", 37: "stick", 38: "snare", 40: "snare", 42: "closed", 44: "pedal", 46: "open"}
    keys |= {41: "tom", 45: "tom", 49: "crash", 51: "ride", 53: "ride", 55: "crash", 57: "crash"}
    pieces = [piece for font in _VALIDATION_FONTS for piece in _soundfont(font, 0, keys, (20, 45, 70, 95, 120))]
    pieces += [piece for kit in _VALIDATION_KITS for piece in _hydrogen(kit)]
    return pieces + _hydrogen("Gimme A Hand 1.0", OTHER) + _notes(data, _VALIDATION_NOTES)


def gather(material: Material) -> Library:
    """The training kits, or for any other role the held-out ones, with that role's rooms, speakers and noises."""
    if not (HYDROGEN.is_dir() and SONIC_PI.is_dir() and (FONTS / "Black_Pearl_4_LV2.sf2").exists()):
        raise NotewireError(f"The drum kits are missing: sudo apt install {PACKAGES}")
    material = replace(material, rate=RATE)
    name, read = ("training", _training) if material.training else ("held-out", _validation)
    pieces = material.stored(f"{name}-kits", lambda: read(material.data))
    return Library(pieces, material.rooms(), material.speech(), material.noises("noises/everyday", ("cry", "bark")))
