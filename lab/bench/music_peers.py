"""What a rig builder would bolt on: aubio's online beat tracker, and chroma templates for the chord and the key.

sudo apt install aubio-tools
"""

import subprocess
import tempfile
from pathlib import Path

import numpy as np
import soundfile
from scipy.fft import rfft
from scipy.signal import lfilter

from lab.train.music.scoring import Sent
from notewire.core.arrays import Samples
from notewire.music.labels import MODES, NO_CHORD, QUALITIES, Chord, Key

_WINDOW = 0.186  # seconds
_HOP = 0.05  # seconds
LOWEST, HIGHEST = 40, 84  # the pitches that count toward the chroma
MEMORY = 0.4  # seconds
POWER = 1.0  # of the magnitudes
_SILENT = 1e-4  # RMS
_PROFILES = {  # Krumhansl and Kessler (1982)
    "maj": (6.35, 2.23, 3.48, 2.33, 4.38, 4.09, 2.52, 5.19, 2.39, 3.66, 2.29, 2.88),
    "min": (6.33, 2.68, 3.52, 5.38, 2.60, 3.53, 2.54, 4.75, 3.98, 2.69, 3.34, 3.17),
}


def aubio_beats(audio: Samples, rate: int) -> list[Sent]:
    """With its default settings, and at the times that it gives. Its window and hop are made for 44.1 kHz, so both are
    scaled to the rate."""
    hop = 2 ** round(np.log2(512 * rate / 44100))
    with tempfile.TemporaryDirectory() as folder:
        soundfile.write(path := Path(folder) / "clip.wav", audio, rate, "FLOAT")
        command = ["aubiotrack", "-i", str(path), "-B", str(2 * hop), "-H", str(hop)]
        times = subprocess.run(command, capture_output=True, text=True, check=True).stdout.split()
    return [(float(time), "/beat", ()) for time in times]


def chroma_harmony(audio: Samples, rate: int) -> list[Sent]:
    """The triad nearest to a fading mean of the chroma, and at the end the key nearest to all of it."""
    window, hop = round(_WINDOW * rate), round(_HOP * rate)
    frames = np.lib.stride_tricks.sliding_window_view(np.pad(audio, (window, 0)), window)[::hop]
    size = 2 ** int(np.ceil(np.log2(window)))
    pitches = np.round(69 + 12 * np.log2(np.fft.rfftfreq(size, 1 / rate)[1:] / 440))
    folding = (pitches[:, None] % 12 == np.arange(12)) & ((pitches >= LOWEST) & (pitches <= HIGHEST))[:, None]
    spectra = np.abs(rfft(frames * np.hanning(window).astype(np.float32), size))[:, 1:]
    chroma = spectra**POWER @ folding.astype(np.float32)
    faded = lfilter([1], [1, -np.exp(-_HOP / MEMORY)], chroma, axis=0)

    chords = [Chord(root, mode, root) for mode in MODES for root in range(12)]
    shapes = np.array([np.isin((np.arange(12) - chord.root) % 12, QUALITIES[chord.quality]) for chord in chords])
    heard = zip((faded @ shapes.T).argmax(axis=1), frames[:, -hop:].std(axis=1) > _SILENT, strict=True)
    labels = [chords[best].label if sounding else NO_CHORD for best, sounding in heard]
    changes = [n for n, label in enumerate(labels) if n == 0 or label != labels[n - 1]]

    keys = [Key(tonic, mode) for mode in MODES for tonic in range(12)]
    key = max(keys, key=lambda key: np.corrcoef(chroma.sum(axis=0), np.roll(_PROFILES[key.mode], key.tonic))[0, 1])
    sent: list[Sent] = [(n * hop / rate, "/chord", (labels[n],)) for n in changes]
    return [*sent, (len(audio) / rate, "/key", (key.label,))]
