"""What bleed costs in notes, and how much of that its removal wins back."""

from collections.abc import Callable, Iterable

import numpy as np

from lab.bench.stage.material import RATE, Material
from lab.bench.stage.rooms import saturate
from lab.bench.stage.stages import SPEAKER_LEVEL, Stage, heard, stages
from lab.bench.stage.transcribing import band_notes
from lab.measuring import SECONDS, header, row
from notewire.core.arrays import Matrix
from notewire.core.notes import Note
from notewire.io.labels.metrics import score

_CHANGE, _RECOVERY = 15.0, 5.0  # seconds into a clip, and allowed
_DROPPED = 0.1  # seconds


def _f1(truth: list[Note], found: list[Note]) -> float:
    return score(truth, found, SECONDS)["onset_f1"]


def _together(clips: Iterable[Stage]) -> np.ndarray:
    """Each player's mean onset F1."""
    found = ((stage, band_notes(stage.channels, stage.presets, RATE)) for stage in clips)
    return np.mean([[_f1(a.notes, b) for a, b in zip(s.players, notes, strict=True)] for s, notes in found], axis=0)


def _apart(clips: list[Stage], player: int) -> tuple[float, float]:
    """With no removal: the player alone, and their microphone as it is."""
    scores = [
        [
            _f1(stage.players[player].notes, band_notes(audio[None], stage.presets[player : player + 1], RATE)[0])
            for audio in (stage.players[player].audio, stage.channels[player])
        ]
        for stage in clips
    ]
    alone, untreated = np.mean(scores, axis=0)
    return alone, untreated


def accuracy(material: Material) -> None:
    header("stage, onset F1", "alone", "no removal", "with removal")
    for name in ("tape", "harmoniser", "duo"):
        clips = stages(name, material)
        for player, with_removal in enumerate(_together(clips)):
            row(f"{name}, `{clips[0].presets[player]}`", [*_apart(clips, player), with_removal])


def unaided(material: Material) -> None:
    """The stages that offer nothing to subtract."""
    header("stage", "onset F1")
    for name in ("alone", "neighbour", "talk"):
        row(name, _together(stages(name, material)))


def no_bleed(material: Material) -> None:
    """A piano with no bleed in its microphone, beside other channels."""

    def tape(index: int) -> np.ndarray:
        return material.tapes[index % len(material.tapes)][None]

    def open_microphones(index: int) -> np.ndarray:
        piano = material.pianos[index]
        return np.stack([heard(piano.audio, 5 * seed - 25, piano, material, index, seed) for seed in range(1, 8)])

    header("beside the piano", "onset F1")
    cases: dict[str, tuple[Callable[[int], np.ndarray], int]] = {
        "a silent feed": (lambda index: 0 * tape(index), 1),
        "a feed that it does not hear": (tape, 1),
        "seven open microphones, from −20 to +10 dB": (open_microphones, 8),
    }
    for name, (others, players) in cases.items():
        scores = [
            _f1(piano.notes, band_notes(np.vstack([piano.audio, others(index)]), ["piano"] * players, RATE)[0])
            for index, piano in enumerate(material.pianos)
        ]
        row(name, [float(np.mean(scores))])


def _path_changes(material: Material, index: int) -> dict[str, Matrix]:
    """The tape stage, with something happening in the middle of it."""
    piano, feed = material.pianos[index], material.tapes[index % len(material.tapes)]
    at = round(_CHANGE * RATE)

    def microphone(change: float = 0.0, seed: int = 0) -> np.ndarray:
        return piano.audio + heard(saturate(feed), SPEAKER_LEVEL + change, piano, material, index, seed)

    steady = microphone()
    clipped = steady.copy()
    clipped[at : at + RATE] = clipped[at : at + RATE].clip(-steady.std() / 2, steady.std() / 2)
    after = {
        "nothing": steady,
        "the microphone is moved": microphone(seed=1),
        "12 dB louder": microphone(12),
        "12 dB softer": microphone(-12),
        "a second of clipping": clipped,
    }
    changes = {name: np.stack([np.concatenate([steady[:at], rest[at:]]), feed]) for name, rest in after.items()}
    changes["a block lost"] = changes["nothing"].copy()
    changes["a block lost"][:, at : at + round(_DROPPED * RATE)] = 0
    return changes


def recovery(material: Material) -> None:
    header("wrong notes after", "first 5 s, no removal", "with", "next 5 s, no removal", "with")
    counts: dict[str, np.ndarray] = {}
    edges = _CHANGE + _RECOVERY * np.arange(3)
    for index, piano in enumerate(material.pianos):
        for name, channels in _path_changes(material, index).items():
            wrong = []
            for rows in (1, 2):
                (found,) = band_notes(channels[:rows, : round((edges[-1] + 0.2) * RATE)], ["piano"], RATE)
                right = {(note.pitch, note.onset) for _, note in score(piano.notes, found, SECONDS).pairs}
                wrong.append(np.histogram([n.onset for n in found if (n.pitch, n.onset) not in right], edges)[0])
            counts[name] = counts.get(name, 0) + np.transpose(wrong).ravel()
    for name, found_wrong in counts.items():
        row(name, found_wrong, 0)
