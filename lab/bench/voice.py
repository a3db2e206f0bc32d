"""Measures the pitch curve of the preset `voice`, and its notes from talk. `python -m lab lines` scores its notes."""

from pathlib import Path

import numpy as np

from lab.bench.curves import f0_curve, raw_pitch_accuracy, sent_curve, true_curve
from lab.harness.measuring import header, recordings, row, transcribe
from lab.synth.material import Material, Role
from notewire.core.clock import HOP
from notewire.engines.voice.features import RATE
from notewire.io.audio.files import read_audio
from notewire.presets import load_preset


def _talk(data: Path) -> None:
    config, talk = load_preset("voice"), Material(data, role=Role.MEASURING).speech()
    notes = sum(len(transcribe(config, speech, RATE)) for speech in talk)
    print(f"Talk gives {notes / (sum(map(len, talk)) / RATE / 60):.0f} notes a minute.")


def _pyin(audio: np.ndarray, rate: int, times: np.ndarray) -> np.ndarray:
    import librosa

    hertz = librosa.pyin(audio, fmin=65, fmax=1100, sr=rate, frame_length=1024, fill_na=None)[0]
    return np.interp(times, librosa.times_like(hertz, sr=rate, hop_length=256), hertz)


def _curves(data: Path, peer: bool) -> None:
    config, rows = load_preset("voice"), []
    for path in recordings(data / "voice-f0"):
        (audio, rate), (times, true) = read_audio(path), true_curve(path)
        notes = transcribe(config, audio, rate)
        curves = [f0_curve(config.engine(rate).process(audio), times + delay) for delay in (HOP, 0)]
        curves += [sent_curve(notes, times, from_onset=placed) for placed in (True, False)]
        curves += [_pyin(audio, rate, times)] if peer else []
        rows.append([raw_pitch_accuracy(times, true, curve) for curve in curves])
    ours = "/f0, a frame later", "/f0 at once", "notes as placed", "notes as sent"
    header("raw pitch accuracy", *ours, *["pYIN, whole file"] * peer)
    row("voice-f0", np.mean(rows, axis=0))


def main(data: Path, peer: bool = True) -> None:
    _talk(data)
    _curves(data, peer)
