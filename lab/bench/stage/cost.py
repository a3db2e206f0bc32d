"""What bleed removal costs, and whether it lasts."""

import time

import numpy as np
from scipy.signal import resample_poly

from lab.bench.stage.material import RATE, StageMaterial
from lab.bench.stage.stages import NEIGHBOUR_LEVEL, SPEAKER_LEVEL, heard
from lab.bench.stage.transcribing import band_notes
from lab.harness.measuring import header, row
from lab.synth.rooms import cross
from lab.synth.signals import at_level
from notewire.core.arrays import Matrix
from notewire.dsp.echo.remover import BleedRemover, warm_up

INPUT_RATE, _SECONDS = 48000, 15
_HOURS = 8
_TURNS = 3  # each figure is the fastest of so many
_STAGES = {  # the players, and how many to each side a microphone hears
    "one player": (1, 0),
    "eight, who hear only the loudspeakers": (8, 0),
    "eight, who hear a neighbour to each side": (8, 1),
    "eight, who all hear each other": (8, 7),
}


def full_stage(material: StageMaterial, players: int, reach: int, seconds: float = _SECONDS) -> Matrix:
    """Everyone plays all the time, in a row, and every microphone hears both loudspeakers."""
    pianos, feeds = material.pianos[:players], material.tapes[:2]
    microphones = []
    for index, piano in enumerate(pianos):
        sounds = [(feed, SPEAKER_LEVEL - 3) for feed in feeds]
        near = pianos[max(index - reach, 0) : index + reach + 1]
        sounds += [(other.audio, NEIGHBOUR_LEVEL - 5) for other in near if other is not piano]
        bleed = [heard(sound, level, piano, material, index, seed) for seed, (sound, level) in enumerate(sounds)]
        microphones.append(piano.audio + sum(bleed))
    channels = np.stack([*microphones, *feeds])[:, : round(seconds * RATE)]
    return resample_poly(channels, INPUT_RATE // RATE, 1, axis=1).astype(np.float32)


def _share_of_core(channels: Matrix, players: int) -> float:
    start = time.process_time()
    band_notes(channels, ["piano"] * players, INPUT_RATE)
    return 100 * (time.process_time() - start) / _SECONDS


def cost(material: StageMaterial) -> None:
    warm_up()
    header("% of a core, with a stereo feed at 48 kHz", "engines alone", "with removal", "added for each", "ratio")
    for name, (players, reach) in _STAGES.items():
        channels, turns = full_stage(material, players, reach), []
        for _ in range(_TURNS):
            alone = sum(_share_of_core(microphone[None], 1) for microphone in channels[:players])
            turns.append((alone, _share_of_core(channels, players)))
        alone, together = np.min(turns, axis=0)
        row(name, [alone, together, (together - alone) / players, together / alone], 2)


def hours(material: StageMaterial) -> None:
    """One room, with pianos over tapes and a pause after each. Every hour begins with the same pair."""
    remover, rng = BleedRemover(RATE, microphones=1, speakers=1), np.random.default_rng
    bleeds = [cross(tape, material.rooms[0], RATE, rng(0), changing=0) for tape in material.tapes]
    gain = at_level(bleeds[0], SPEAKER_LEVEL, material.pianos[0].audio).std() / bleeds[0].std()
    pause = np.zeros((2, 30 * RATE), np.float32)
    header("hour", "bleed removed from the same clip, dB", "from the worst clip")
    for hour in range(_HOURS):
        removed = []
        for minute in range(60):
            piano, tape = material.pianos[minute % len(material.pianos)].audio, minute % len(bleeds)
            bleed = gain * bleeds[tape]
            (cleaned,) = remover.process(np.stack([piano + bleed, material.tapes[tape]]))
            removed.append(20 * np.log10(bleed.std() / (cleaned - piano).std()))
            remover.process(pause)
        row(str(hour + 1), [removed[0], min(removed)])
