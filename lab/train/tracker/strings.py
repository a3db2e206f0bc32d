"""What the `strings` preset is built from: bowed, blown and sung lines, alone and in up to four parts."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np
from numpy.random import Generator

from lab.synth.interference import Interferer
from lab.synth.material import MUSESCORE, Material
from lab.synth.pitched.gestures import LinePlayer
from lab.synth.pitched.struck import key_spectra
from lab.synth.pitched.sustained import Modelled, Recorded
from lab.synth.rooms import Room
from lab.synth.scores import lines
from lab.synth.scores.harmony import Harmony
from lab.synth.signals import gain, log_uniform
from lab.synth.soundfonts import FLUID
from lab.train.tracker.clips import SECONDS, Playing, Setup
from notewire.core.arrays import Samples
from notewire.core.notes import Note, NoteSample
from notewire.dsp.spectrum.bands import RATE
from notewire.learn.stages import assemble, unit

KEYS = range(28, 100)
SOURCE = (  # of the templates
    "VSCO-2 violin by way of tonejs-instruments (Brosowsky, CC BY 3.0); Karoryfer and bigcat cello (CC0); "
    "FluidR3 (Frank Wen, MIT)"
)
INTERFERERS = {  # a neighbour of the same kind cannot be told from a second player, so there is none
    "talk": Interferer(0.16, (-24, -10, -4)),
    "noises": Interferer(0.07, (-22, -10, -2)),
    "residual echo": Interferer(0.06, (-32, -22, -16)),
}
_FONTS = (FLUID, MUSESCORE)
_ASIDE = ("sax-tenor", "upright-bass-arco")  # for validation, with instruments that are modelled afresh
_FORMS = {"solo": 0.35, "stops": 0.15, "chorale": 0.28, "counterpoint": 0.06, "long": 0.16}


@dataclass(frozen=True)
class Kind:
    family: str
    compass: range
    chance: float
    programs: tuple[int, ...]  # General MIDI, from 0
    folders: tuple[str, ...] = ()  # of DATA/notes


_VIOLIN = Kind("bowed", range(55, 100), 7, (40, 110), ("violin",))
KINDS = (
    _VIOLIN,
    Kind("bowed", range(48, 85), 1, (41,)),
    Kind("bowed", range(36, 77), 2.5, (42,), ("cello",)),
    Kind("bowed", range(28, 60), 0.7, (43,), ("upright-bass-arco",)),
    Kind("wind", range(60, 97), 1.4, (73, 74), ("flute-ixox",)),
    Kind("wind", range(56, 89), 1.4, (68, 69, 64), ("sax-soprano",)),
    Kind("wind", range(50, 90), 2, (71,)),
    Kind("wind", range(44, 81), 2, (65, 66), ("sax-alto", "sax-tenor")),
    Kind("wind", range(34, 70), 2.2, (70,)),
    Kind("wind", range(54, 84), 0.8, (56,)),
    Kind("wind", range(36, 72), 1.2, (57, 60, 67), ("sax-baritone",)),
    Kind("wind", range(29, 60), 0.6, (58,), ("tuba",)),
    Kind("voice", range(55, 84), 1.3, (53,)),
    Kind("voice", range(40, 69), 1.0, (53,), ("voice-a",)),
)


def _soundfonts(material: Material, kind: Kind) -> list[list[NoteSample]]:
    return [material.soundfont(n, kind.compass[1::4], (95,), 3, font) for n in kind.programs for font in _FONTS]


@cache
def recorded(material: Material, kind: Kind) -> list[Recorded]:
    """A folder of real notes is there three times, to be played more often."""
    real = [Recorded(material.notes(folder)) for folder in kind.folders if (folder in _ASIDE) != material.training]
    return 3 * real + [Recorded(notes) for notes in _soundfonts(material, kind)] if material.training else real


def sample_sets(material: Material) -> list[list[NoteSample]]:
    """For the templates: strings, and two consorts of winds, each from the bass up."""
    strings = _soundfonts(material, KINDS[3])[0] + material.notes("cello") + material.notes("violin")
    winds = ((8, 6, 4), (10, 7, 5))
    return [strings, *([note for i in consort for note in _soundfonts(material, KINDS[i])[0]] for consort in winds)]


def _choose(rng: Generator, around: float | None = None) -> Kind:
    kinds = [kind for kind in KINDS if around is None or kind.compass[0] + 5 <= around <= kind.compass[-1] - 5]
    chances = np.array([kind.chance for kind in kinds])
    return kinds[rng.choice(len(kinds), p=chances / chances.sum())]


def _parts(rng: Generator, form: str) -> list[tuple[Kind, list[lines.Line]]]:
    """For each player, the instrument and a line for each string in use."""
    harmony, kind = Harmony(rng, SECONDS + 3), _choose(rng)
    start = rng.uniform(0, 0.03) if rng.random() < 0.15 else rng.uniform(0.1, 1.2)

    def tune(kind: Kind, fastest: float) -> lines.Line:
        fastest = max(fastest, 0.16 if kind.family == "voice" or kind.compass[0] < 36 else 0)
        return lines.melody(rng, harmony, start, SECONDS, kind.compass, fastest=fastest)

    if form == "solo":
        return [(kind, [tune(kind, rng.choice([0.085, 0.12, 0.3]))])]
    if form == "stops":
        kind = _VIOLIN if rng.random() < 0.7 else KINDS[rng.integers(3)]
        return [
            (kind, lines.with_stops(rng, harmony, tune(replace(kind, compass=kind.compass[6:-6]), 0.15), kind.compass))
        ]
    if form == "chorale":
        kinds = [_choose(rng, around) for around in np.linspace(47, 73, rng.choice([2, 3, 4, 4, 4]))]
        parts = lines.chorale(rng, harmony, start, SECONDS, [kind.compass for kind in kinds])
        return [(kind, [line]) for kind, line in zip(kinds, parts, strict=True)]
    if form == "counterpoint":
        return [(kind, [tune(kind, 0.16)]) for kind in (_choose(rng) for _ in range(rng.integers(2, 4)))]
    kinds = [_choose(rng) for _ in range(rng.choice([1, 1, 1, 2]))]
    return [(kind, [lines.long_notes(rng, start, SECONDS, kind.compass, glides=0.65)]) for kind in kinds]


def perform(
    material: Material, rng: Generator, form: str, room: Room | None, start: float = 0, end: float = SECONDS
) -> Playing:
    """`form` is one of solo, stops, chorale, counterpoint and long. Notes begin between `start` and `end`."""
    audio, notes = np.zeros((2, round(SECONDS * RATE)), np.float32), []
    tuning, level = rng.normal(0, rng.choice([0.06, 0.06, 0.2])), log_uniform(rng, 0.15, 0.6)
    for index, (kind, strings) in enumerate(_parts(rng, form)):
        sets, sampled = recorded(material, kind), rng.random() < (0.2 if kind.family == "voice" else 0.55)
        sampled = sampled and bool(sets)
        timbre = sets[rng.integers(len(sets))] if sampled else Modelled(rng, kind.family, kind.compass[0])
        vibrato = rng.choice([0, 0.4, 0.8]) if sampled else 1  # a recording has its own
        player = LinePlayer(rng, kind.family, tuning, level * gain(rng.normal(0, 2.5)), vibrato=vibrato)
        strings = [[tone for tone in line if start <= tone.onset < end] for line in strings]
        gestures = [gesture for line in strings for gesture in player.play(line)]
        timbre.render(rng, gestures, audio[index % 2])
        notes += [note for gesture in gestures for note in gesture.labels if note.onset < SECONDS]
    heard = [room.hear(part, spot) if room and part.any() else part for spot, part in enumerate(audio)]
    return heard[0] + heard[1], _without_unisons(notes)


def _without_unisons(notes: list[Note]) -> list[Note]:
    """Two players who take one pitch together make one onset."""
    last: dict[int, float] = {}
    for note in sorted(notes, key=lambda note: note.onset):
        note.offset = min(note.offset, SECONDS)
        if note.onset - last.get(note.pitch, -1) < 0.1:
            note.velocity = 0
        elif note.velocity:
            last[note.pitch] = note.onset
    return notes


def neighbours(material: Material, rng: Generator, count: int) -> list[Samples]:
    """Dry performances, to interfere with other instruments."""
    forms = rng.choice(["solo", "stops", "chorale"], count, p=[0.6, 0.3, 0.1])
    return [perform(material, rng, form, None)[0] for form in forms]


def _play(material: Material, rng: Generator, room: Room, start: float, end: float) -> Playing:
    form = rng.choice(list(_FORMS), p=list(_FORMS.values()))
    return perform(material, rng, form, room if rng.random() < 0.8 else None, start, end)


def setups(material: Material, rng: Generator) -> Iterator[Setup]:
    spectra, rooms = np.array([key_spectra(notes, KEYS) for notes in sample_sets(material)]), material.rooms()
    templates = [assemble(dict(zip(KEYS, keys, strict=True))) for keys in (unit(spectra.mean(axis=0)), *spectra)]
    while True:
        room = Room(rng, 2, rooms)
        yield Setup(partial(_play, material, rng, room), room, templates[rng.choice(4, p=[0.79, 0.07, 0.07, 0.07])], 2)
