"""Chord, key and beat through the whole live path, beside their peers.

The sets are pop909, asap, guitar and drums-mdb.
"""

import time
from collections import defaultdict
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Annotated
from unittest.mock import patch

import numpy as np
import typer

from lab.bench import music_peers as peers
from lab.harness.measuring import chosen, header, recordings, row
from lab.synth.material import MEASURING_PIANO, Material, Role
from lab.train.music.pieces import RATE, Piece, labelled, played
from lab.train.music.scoring import Sent, beat_score, scores
from notewire.band.music import Music
from notewire.band.transcript import transcribe
from notewire.core.arrays import Samples
from notewire.io.audio.files import read_audio
from notewire.io.config import load_settings
from notewire.music.listener import warm_up
from notewire.music.offline import find_tempo_map

_PRESETS = {"pop909": "piano", "asap": "piano", "guitar": "guitar", "drums-mdb": "drums"}
_COLUMNS = (
    "chord", "chroma's chord", "key", "chroma's key", "beat", "aubio's beat", "bar", "`--tempo auto`",
)  # fmt: skip


def _clips(data: Path, name: str) -> Iterator[tuple[Path, Samples, int]]:
    if name == "pop909":
        paths = Material(data, role=Role.MEASURING).song_files()
    elif name == "asap":
        paths = sorted(path for path in (data / "songs" / name).glob("*.csv") if len(path.suffixes) == 1)
    else:
        return ((path, *read_audio(path)) for path in recordings(data / name))
    return ((path, played(data, path, MEASURING_PIANO), RATE) for path in paths)


def _live(piece: Piece, preset: str, audio: Samples, rate: int) -> Mapping[str, float]:
    """notewire's scores, and the seconds of CPU time that the music and the whole band took."""
    settings, seconds = load_settings(preset, for_files=True), len(audio) / rate
    sent: list[Sent] = []
    spent, step = 0.0, Music.step

    def timed_step(music: Music) -> None:
        nonlocal spent
        began = time.thread_time()
        step(music)
        spent += time.thread_time() - began

    began = time.thread_time()
    with patch.object(Music, "step", timed_step):
        (notes,) = transcribe(
            settings.players,
            (),
            lambda channels: [audio[None]],
            rate,
            on_message=lambda message: sent.append((message.time, message.address, message.args)),
        ).values()
    found = {**scores(piece, sent, seconds), "music": spent, "band": time.thread_time() - began, "seconds": seconds}
    tempo_map = find_tempo_map([(notes, piece.percussive)], settings.engine_config.params)
    return found | {
        "`--tempo auto`": beat_score(piece.beats, np.cumsum(tempo_map.lengths if tempo_map else []).tolist(), seconds)
    }


def main(
    data: Path,
    sets: Annotated[list[str] | None, typer.Argument()] = None,
    each: Annotated[bool, typer.Option(help="Print every clip's scores too.")] = False,
) -> None:
    warm_up()
    header("set", *_COLUMNS, "cost, % of a core", "% of the band's")
    for name in chosen(sets, _PRESETS):
        table: defaultdict[str, list[float]] = defaultdict(list)
        for path, audio, rate in _clips(data, name):
            piece = labelled(path, np.empty((0, 4)), percussive=_PRESETS[name] == "drums")
            theirs = peers.aubio_beats(audio, rate) + (peers.chroma_harmony(audio, rate) if piece.chords else [])
            found = dict(_live(piece, _PRESETS[name], audio, rate))
            for what, score in scores(piece, theirs, len(audio) / rate).items():
                found[f"{'aubio' if what == 'beat' else 'chroma'}'s {what}"] = score
            for column, value in found.items():
                table[column].append(value)
            if each:
                row(piece.name, (found.get(column) for column in _COLUMNS))
        means = [float(np.mean(table[column])) if table[column] else None for column in _COLUMNS]
        costs = [100 * sum(table["music"]) / sum(table[whole]) for whole in ("seconds", "band")]
        row(f"{name} ({len(table['beat'])})", [*means, *costs], digits=2)
