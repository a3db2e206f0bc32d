"""Templates from recordings of plain playing: the tracker names the notes, and each then teaches its own key."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby
from typing import Protocol

from notewire.core.arrays import Samples
from notewire.core.errors import NotewireError
from notewire.core.notes import note_name
from notewire.core.templates import Templates
from notewire.engines.base import EngineConfig, Progress
from notewire.learn.playing_fit import LEAST_NOTES, fit
from notewire.learn.playing_frames import FrameCollector, FrameStore

_LISTENING = 0.97  # of the work


class PlayedAudio(Protocol):
    rate: int

    @property
    def damage(self) -> str | None:
        """A sentence, once it has turned out to be cut short."""

    @property
    def duration(self) -> float: ...

    def blocks(self) -> Iterator[Samples]: ...


def learn_from_playing(
    files: Sequence[PlayedAudio], config: EngineConfig, progress: Progress
) -> tuple[Templates, list[str]]:
    """The config's templates, fitted to the recordings, and sentences that say what was and was not learned.

    Memory does not grow with the length of the audio.
    """
    assert config.templates is not None
    remarks = []
    store, total, done = FrameStore(config.templates), sum(file.duration for file in files), 0.0
    for file in files:
        collector = FrameCollector(config, file.rate, store)
        for block in file.blocks():
            collector.process(block)
            done += len(block) / file.rate
            progress(_LISTENING * min(done / total, 1))
        if file.damage:
            remarks.append(file.damage)
    templates, learned, mixed = fit(store)
    progress(1.0)
    if not learned:
        cause = "always sounded with another note" if mixed else f"was heard clearly fewer than {LEAST_NOTES} times"
        raise NotewireError(f"Nothing could be learned from these {done:.0f} s: every key {cause}.")
    remarks.append(f"Learned {_keys(learned)}, from {store.notes[learned].sum()} clear notes in {done:.0f} s.")
    if mixed:
        remarks.append(f"Kept as they were, because another note got mixed in, {_keys(mixed)}.")
    if rest := sorted(set(templates.keys.tolist()) - {*learned, *mixed}):
        remarks.append(f"Kept as they were, with fewer than {LEAST_NOTES} clear notes each, {_keys(rest)}.")
    return credited(templates), remarks


def credited(templates: Templates) -> Templates:
    """With a source that tells of the adapting, and keeps the credit that the starting templates need."""
    opening = "Adapted to playing, from: "
    return replace(templates, source=opening + templates.source.removeprefix(opening))


def _keys(pitches: Sequence[int]) -> str:
    """Such as "4 keys (C4 to D4, G4)"."""
    runs = [[pitch for _, pitch in run] for _, run in groupby(enumerate(pitches), lambda pair: pair[1] - pair[0])]
    names = ", ".join(" to ".join(map(note_name, sorted({run[0], run[-1]}))) for run in runs)
    return f"{len(pitches)} key{'s' * (len(pitches) != 1)} ({names})"
