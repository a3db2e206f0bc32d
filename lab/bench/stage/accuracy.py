"""What bleed costs in notes, and how much of that its removal wins back."""

from collections.abc import Callable, Iterable

import numpy as np

from lab.bench.stage.material import RATE, StageMaterial
from lab.bench.stage.stages import SPEAKER_LEVEL, Stage, heard, stages
from lab.bench.stage.transcribing import band_notes
from lab.bench.stage.wirings import WIRINGS, random_wiring, wired
from lab.harness.measuring import SECONDS, header, row
from lab.synth.rooms import saturate
from notewire.core.arrays import Matrix
from notewire.core.notes import Note
from notewire.io.labels.metrics import score

_CHANGE = 15.0  # seconds into a clip at which the path changes
_RECOVERY = 5.0  # seconds in each of the two spans after that
_SWEEP_SEEDS = range(1000, 1050)
_SWEEP_CLIPS = 2  # for each wiring
_DROPPED = 0.1  # seconds in a lost block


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


def accuracy(material: StageMaterial) -> None:
    header("stage, onset F1", "alone", "no removal", "with removal")
    for name in ("tape", "harmoniser", "duo"):
        clips = stages(name, material)
        for player, with_removal in enumerate(_together(clips)):
            row(f"{name}, `{clips[0].presets[player]}`", [*_apart(clips, player), with_removal])


def unaided(material: StageMaterial) -> None:
    """The stages that offer nothing to subtract."""
    header("stage", "onset F1")
    for name in ("alone", "neighbour", "talk"):
        row(name, _together(stages(name, material)))


def no_bleed(material: StageMaterial) -> None:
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


def _path_changes(material: StageMaterial, index: int) -> dict[str, Matrix]:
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


def recovery(material: StageMaterial) -> None:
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


def _off_and_on(clips: Iterable[Stage]) -> np.ndarray:
    """Without removal and with it: the mean onset F1, and the right and the wrong notes."""
    results = []
    for stage in clips:
        found = [band_notes(channels, stage.presets, RATE)[0] for channels in (stage.channels[:1], stage.channels)]
        scores = [score(stage.players[0].notes, notes, SECONDS) for notes in found]
        sent = [sum(note.onset < SECONDS for note in notes) for notes in found]
        results.append([(s["onset_f1"], len(s.pairs), n - len(s.pairs)) for s, n in zip(scores, sent, strict=True)])
    return np.sum(results, axis=0) / (len(results), 1, 1)


def wirings(material: StageMaterial) -> None:
    header("wiring", "onset F1: no removal", "with removal", "right notes", "wrong notes")
    for name, wiring in WIRINGS.items():
        off, on = _off_and_on(wired(wiring, material, index) for index in range(len(material.pianos)))
        row(name, [off[0], on[0], *(f"{off[count]:.0f} → {on[count]:.0f}" for count in (1, 2))])


def gain_on_random_wiring(material: StageMaterial, seed: int, clips: int) -> float:
    """The points of onset F1 that removal wins."""
    indices = [(seed * clips + clip) % len(material.pianos) for clip in range(clips)]
    off, on = _off_and_on(wired(random_wiring(seed), material, index) for index in indices)
    return float(on[0] - off[0])


def sweep(material: StageMaterial) -> None:
    gains = np.array([gain_on_random_wiring(material, seed, _SWEEP_CLIPS) for seed in _SWEEP_SEEDS])
    header("random wirings", "onset F1 won: mean", "least", "most", "wirings that lose over a point")
    row(str(len(gains)), [gains.mean(), gains.min(), gains.max(), str((gains < -1).sum())])
    for index in np.argsort(gains)[:3]:
        print(f"{gains[index]:+.1f}", random_wiring(_SWEEP_SEEDS[index]))
