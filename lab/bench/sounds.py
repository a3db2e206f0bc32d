"""The figures of docs/accuracy.md. Everything is taught and heard through the product's own paths."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.random import Generator

from lab.harness.measuring import SECONDS, header, recordings, row, transcribe
from lab.synth.material import Material, Role, read_sound
from lab.synth.noise import background
from lab.synth.percussion.clips import UNTAUGHT, HitLabel, PercussionClip, held_out_drumming, playing
from lab.synth.percussion.library import OTHER, Library, SampledSound, from_attack, gather
from lab.synth.signals import gain, place
from notewire.core.notes import Note
from notewire.engines.base import EngineConfig
from notewire.engines.sounds.hits import HitFinder, hits_in
from notewire.engines.sounds.network import DRUMS
from notewire.engines.sounds.spectrum import RATE
from notewire.engines.sounds.taught import Hit, SoundSet
from notewire.io.labels.metrics import Score, score, summarise
from notewire.io.labels.read import read_notes
from notewire.presets import load_preset

_EXAMPLE_SECONDS = 0.6
_ALONE = 0.1  # seconds around a stroke that is taught from a recording, in which no other falls
_BODY_PARTS = ("belly", "cheek", "chest", "clap", "head", "heel", "shoulder", "snap", "stomp")
_COLUMNS = ("onset_precision", "onset_recall", "onset_f1", "delay_median_ms", "delay_p95_ms")


def taught(config: EngineConfig, hits: dict[int, list[Hit]]) -> EngineConfig:
    assert config.templates is not None
    sounds = SoundSet.of(config.templates)
    for pitch, own in hits.items():
        sounds = sounds.with_sound(str(pitch), own) if own else sounds
    return replace(config, templates=sounds.templates())


def taught_by(config: EngineConfig, clip: PercussionClip) -> EngineConfig:
    weights = config.weights
    assert weights is not None
    return taught(
        config, {p: [hit for one in own for hit in hits_in([one], RATE, weights)] for p, own in clip.examples.items()}
    )


def labels(clip: PercussionClip) -> list[Note]:
    return [Note(hit.time, hit.time + 0.1, hit.pitch, 64, hit.time) for hit in clip.hits if hit.pitch != UNTAUGHT]


def report(label: str, scores: Sequence[Score]) -> None:
    summary = summarise(scores)
    row(label, [summary[column] for column in _COLUMNS])


def _lone_strokes(config: EngineConfig, audio: np.ndarray, notes: list[Note]) -> dict[int, list[Hit]]:
    """Up to four of each drum, of those that no other stroke overlaps."""
    assert config.weights is not None
    hits: dict[int, list[Hit]] = {}
    for found in HitFinder(config.weights, RATE).feed(audio):
        near = [note for note in notes if abs(note.onset - found.time) < _ALONE]
        if len(near) == 1 and abs(near[0].onset - found.time) < _ALONE / 3:
            hits.setdefault(near[0].pitch, []).append(found.hit)
    return {pitch: own[:4] for pitch, own in hits.items()}


def real_drums(data: Path) -> None:
    config = load_preset("drums")
    header("real kits", "precision", "recall", "F1", "delay, ms", "95%")
    for folder in ("drums-mdb", "drums-enst"):
        whole, by_drum = [], np.zeros((len(DRUMS), 2))
        before: list[Score] = []
        after: list[Score] = []
        for path in recordings(data / folder):
            audio, notes = read_sound(path, RATE, SECONDS), read_notes(path.with_suffix(".csv"))
            found, half = transcribe(config, audio, RATE), len(audio) / RATE / 2
            whole.append(score(notes, found))
            for counts, pitch in zip(by_drum, DRUMS, strict=True):
                counts += (
                    sum(true.pitch == pitch for true, _ in whole[-1].pairs),
                    sum(n.pitch == pitch for n in notes + found),
                )
            knowing = taught(config, _lone_strokes(config, audio[: int(half * RATE)], notes))
            for scores, heard in ((before, found), (after, transcribe(knowing, audio, RATE))):
                true, got = ([note for note in side if note.onset > half] for side in (notes, heard))
                scores.append(score(true, got))
        report(f"{folder}, untaught", whole)
        report(f"{folder}, second halves, untaught", before)
        report(f"{folder}, second halves, taught from the first", after)
        row(f"{folder}, F1 of each drum", 200 * by_drum[:, 0] / by_drum[:, 1], digits=0)


def sampled_drums(held_out: Library) -> None:
    config = load_preset("drums")
    clips = list(held_out_drumming(held_out, np.random.default_rng(2), takes=1, taught=_EXAMPLE_SECONDS))
    header("sampled kits", "precision", "recall", "F1", "delay, ms", "95%")
    report("untaught", [score(labels(s), transcribe(config, s.audio, RATE)) for s in clips])
    report("taught", [score(labels(s), transcribe(taught_by(config, s), s.audio, RATE)) for s in clips])


def episodes(
    rng: Generator,
    library: Library,
    families: Sequence[Sequence[SampledSound]],
    count: int,
    *,
    untaught: int = 0,
    dry: bool = True,
) -> Iterator[PercussionClip]:
    """Six sounds, each of another family, taught by four hits."""
    for _ in range(count):
        chosen = (families[index] for index in rng.choice(len(families), 6 + untaught, replace=False))
        pieces = [family[int(rng.integers(len(family)))] for family in chosen]
        yield playing(rng, library, pieces[:6], 8, untaught=pieces[6:], taught=_EXAMPLE_SECONDS, dry=dry)


def by_other_layers(held_out: Library) -> list[list[SampledSound]]:
    """Hand percussion, taught by every second of its recordings and played by the rest."""
    pieces = [piece for piece in held_out.playing(OTHER) if len(piece.hits) >= 4]
    return [[replace(piece, hits=piece.hits[1::2], examples=piece.hits[::2])] for piece in pieces]


def _body(data: Path) -> tuple[list[list[SampledSound]], list[list[SampledSound]]]:
    """By part of the body: each recording, and each of a left hand or foot as the teacher of the right one."""
    hits = {
        path.stem: from_attack(read_sound(path, RATE)) for path in sorted((data / "noises/stage").glob("body_*.flac"))
    }
    each = [SampledSound("body", name, OTHER, [hit]) for name, hit in hits.items()]
    rights = [piece for piece in each if "_r" in piece.name and piece.name.replace("_r", "_l") in hits]
    crossed = [replace(piece, examples=[hits[piece.name.replace("_r", "_l")]]) for piece in rights]
    same, other = (
        [[piece for piece in pieces if part in piece.name] for part in _BODY_PARTS] for pieces in (each, crossed)
    )
    return same, [family for family in other if family]


def _takes(data: Path) -> list[list[np.ndarray]]:
    return [[read_sound(path, RATE) for path in recordings(folder)] for folder in sorted((data / "body").iterdir())]


def separate_takes(rng: Generator, sounds: Sequence[Sequence[np.ndarray]]) -> PercussionClip:
    """Four takes of each sound teach it. The others are played once each, as they were recorded, in a random order."""
    shuffled = [[takes[index] for index in rng.permutation(len(takes))] for takes in sounds]
    played = [(36 + index, from_attack(take)) for index, takes in enumerate(shuffled) for take in takes[4:]]
    times = 0.5 + np.cumsum(rng.uniform(0.15, 0.5, len(played)))
    audio = background(rng, round((times[-1] + 0.5) * RATE), RATE) * np.float32(gain(-75))
    clip = PercussionClip(audio, [], {36 + index: takes[:4] for index, takes in enumerate(shuffled)})
    for time, index in zip(times, rng.permutation(len(played)), strict=True):
        pitch, take = played[index]
        place(audio, take, round(time * RATE))
        clip.hits.append(HitLabel(time, pitch, 0))
    return clip


def beside_a_kit(data: Path) -> None:
    """Two body sounds are taught to `drums` for each recording of a kit, which plays neither."""
    drums, takes, false, strokes = load_preset("drums"), _takes(data), 0, 0
    assert drums.weights is not None
    hits = [[hit for take in own[:4] for hit in hits_in([take], RATE, drums.weights)] for own in takes]
    for index, path in enumerate(recordings(data / "drums-mdb")):
        config = taught(drums, {60 + n: hits[(2 * index + n) % len(hits)] for n in range(2)})
        false += sum(note.pitch >= 60 for note in transcribe(config, read_sound(path, RATE, SECONDS), RATE))
        strokes += sum(note.onset < SECONDS for note in read_notes(path.with_suffix(".csv")))
    print(f"\nTwo sounds taught beside a kit gave {false} false hits in its {strokes} strokes.")


def _played(config: EngineConfig, clips: Iterable[PercussionClip]) -> list[tuple[PercussionClip, list[Note]]]:
    return [(clip, transcribe(taught_by(config, clip), clip.audio, RATE)) for clip in clips]


def taught_sounds(data: Path, held_out: Library, count: int = 6) -> None:
    config, rng, (same, crossed) = load_preset("sounds"), np.random.default_rng(3), _body(data)
    takes = _takes(data)
    header("four hits of each sound", "precision", "recall", "F1", "delay, ms", "95%")
    for label, clips in (
        ("body, separate takes", (separate_takes(np.random.default_rng(seed), takes) for seed in range(count))),
        ("body, as recorded", episodes(rng, held_out, same, count)),
        ("body, in a further room", episodes(rng, held_out, same, count, dry=False)),
        ("body, taught left and played right", episodes(rng, held_out, crossed, count)),
        ("hand percussion, other recordings", episodes(rng, held_out, by_other_layers(held_out), count, dry=False)),
    ):
        report(label, [score(labels(clip), notes) for clip, notes in _played(config, clips)])
    answered = [
        any(abs(note.onset - hit.time) < 0.05 for note in notes)
        for clip, notes in _played(config, episodes(rng, held_out, same, count, untaught=3))
        for hit in clip.hits
        if hit.pitch == UNTAUGHT and sum(abs(other.time - hit.time) < 0.06 for other in clip.hits) == 1
    ]
    print(f"\nOf {len(answered)} body sounds that were never taught, {100 * np.mean(answered):.0f}% gave a note.")


def talk(data: Path, held_out: Library) -> None:
    rng = np.random.default_rng(4)
    speech = np.concatenate(held_out.speech)
    hiss = background(rng, 20 * RATE, RATE) * np.float32(gain(-50))
    body = taught_by(load_preset("sounds"), next(episodes(rng, held_out, _body(data)[0], 1)))
    header("notes a minute", "talk", "an empty room")
    for label, config in (("drums", load_preset("drums")), ("sounds", body)):
        row(label, [len(transcribe(config, audio, RATE)) * 60 * RATE / len(audio) for audio in (speech, hiss)])


def main(data: Path, work: Path) -> None:
    held_out = gather(Material(data, work / "notes", Role.MEASURING))
    real_drums(data)
    beside_a_kit(data)
    sampled_drums(held_out)
    taught_sounds(data, held_out)
    talk(data, held_out)
