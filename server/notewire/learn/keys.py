"""Which recordings stand for which key."""

from collections.abc import Sequence

from notewire.core.arrays import Samples
from notewire.core.notes import NoteSample, frequency
from notewire.dsp.spectrum.framer import resample
from notewire.engines.base import EngineConfig

REACH = 4  # semitones past the outermost recordings that are still filled


def plan_keys(notes: Sequence[NoteSample], config: EngineConfig) -> dict[int, list[NoteSample]]:
    """For each key, the layers (soft to loud) of the nearest recorded pitch, the higher one on a tie.

    The keys run from the lowest recording to the highest, and a little further while that stays in low..high.
    """
    recorded = sorted({note.pitch for note in notes})
    low = min(recorded[0], max(recorded[0] - REACH, config.params["low"]))
    high = max(recorded[-1], min(recorded[-1] + REACH, config.params["high"]))
    layers = {pitch: sorted((n for n in notes if n.pitch == pitch), key=lambda n: n.layer) for pitch in recorded}
    return {key: layers[min(recorded, key=lambda pitch: (abs(pitch - key), -pitch))] for key in range(low, high + 1)}


def as_key(note: NoteSample, key: int, analysis_rate: float, *, tuning: float, seconds: float) -> Samples:
    """At most `seconds` of the recording, resampled so that it sounds `key` at A4 = 440 Hz."""
    own_tuning = frequency(69 + note.pitch - key, tuning)
    needed = int(seconds * note.rate * 440.0 / own_tuning) + 1
    return resample(note.audio[:needed], note.rate, analysis_rate, tuning=own_tuning)
