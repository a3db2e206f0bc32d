"""The piano roll that `transcribe --plot` draws."""

import warnings
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure

from notewire.core.folders import atomic_write
from notewire.core.notes import Note, note_name

_BLACK_KEYS = (1, 3, 6, 8, 10)


def write_plot(path: Path, notes: Sequence[Note], *, title: str, duration: float) -> None:
    """Colour is velocity, and a line through a note is its pitch curve."""
    curves = [[(time, note.pitch + semitones) for time, semitones, _ in note.curve] for note in notes if note.curve]
    pitches = [note.pitch for note in notes] + [round(pitch) for curve in curves for _, pitch in curve] or [60]
    low, high = min(pitches) - 6, max(pitches) + 6
    figure = Figure(figsize=(float(np.clip(duration * 0.45, 10, 60)), 6), dpi=110, layout="constrained")
    axes = figure.add_subplot()
    for pitch in range(low, high + 1):
        if pitch % 12 in _BLACK_KEYS:
            axes.axhspan(pitch - 0.5, pitch + 0.5, color="0.94", linewidth=0, zorder=0)
    sides = np.array([-0.45, 0.45, 0.45, -0.45])
    boxes = [np.column_stack([[n.onset, n.onset, n.offset, n.offset], n.pitch + sides]) for n in notes]
    bars = PolyCollection(boxes, array=[note.velocity for note in notes], cmap="viridis_r", edgecolor="0.15", lw=0.4)
    bars.set_clim(1, 127)
    axes.add_collection(bars)
    axes.add_collection(LineCollection(curves, color="crimson", linewidth=0.9))
    ticks = [pitch for pitch in range(low, high + 1) if pitch % 12 == 0]
    axes.set_yticks(ticks, [note_name(pitch) for pitch in ticks])
    axes.set(xlim=(0, max(duration, 0.1)), ylim=(low - 0.5, high + 0.5), xlabel="seconds")
    axes.set_title(title.encode(errors="replace").decode(), parse_math=False)
    figure.colorbar(bars, label="velocity", pad=0.01, aspect=40)
    with atomic_write(path) as scratch, warnings.catch_warnings(action="ignore"):  # a letter that the font lacks
        figure.savefig(scratch, format="png")
