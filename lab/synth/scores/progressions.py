"""Random chord progressions in a key, with every quality that can be named."""

from random import Random

from notewire.music.labels import QUALITIES, Chord, Key

SCALES = {"maj": (0, 2, 4, 5, 7, 9, 11), "min": (0, 2, 3, 5, 7, 8, 10)}

# Semitones above the tonic, the triad, the seventh chord, and how common it is.
_DEGREES = {
    "maj": [
        (0, "maj", "maj7", 6), (2, "min", "min7", 2), (4, "min", "min7", 0.8), (5, "maj", "maj7", 4),
        (7, "maj", "7", 5), (9, "min", "min7", 2), (11, "dim", "hdim7", 0.3), (2, "maj", "7", 0.3),
    ],
    "min": [
        (0, "min", "min7", 6), (2, "dim", "hdim7", 0.8), (3, "maj", "maj7", 1), (5, "min", "min7", 3),
        (7, "maj", "7", 3.5), (7, "min", "min7", 0.6), (8, "maj", "maj7", 2), (10, "maj", "7", 1),
        (11, "dim", "dim7", 0.5),
    ],
}  # fmt: skip
_BLUES = (0, 0, 0, 0, 5, 5, 0, 0, 7, 5, 0, 7)
_ROOTED = ("aug", "dim7", "sus2", "sus4")  # an inversion of one of these is another chord of the list
_FREE = 0.3  # the share of progressions that have no key
_BLUES_SHARE = 0.06


def progression(rng: Random, count: int) -> tuple[Key | None, list[Chord]]:
    key = Key(rng.randrange(12), rng.choice(["maj", "maj", "min"]))
    kind, sevenths, inversions = rng.random(), rng.choice([0, 0, 0.3, 0.9]), rng.choice([0, 0.15, 0.5])
    if kind < _FREE:
        qualities = [*QUALITIES, "maj", "min"]
        chords = [(rng.randrange(12), rng.choice(qualities))]
        while len(chords) < count:  # often on the same root, so that one note makes the difference
            chords.append((chords[-1][0] if rng.random() < 0.35 else rng.randrange(12), rng.choice(qualities)))
        return None, [_inverted(rng, root, quality, inversions) for root, quality in chords]
    if kind < _FREE + _BLUES_SHARE:
        key = Key(key.tonic, "maj")
        chords = [((key.tonic + step) % 12, "7" if sevenths else "maj") for step in _BLUES]
    else:
        chords = _phrase(rng, key, rng.choice([4, 4, 8, 16]), sevenths)
    loop = [_inverted(rng, root, quality, inversions) for root, quality in chords]
    return key, [loop[index % len(loop)] for index in range(count)]


def _phrase(rng: Random, key: Key, length: int, sevenths: float) -> list[tuple[int, str]]:
    degrees = _DEGREES[key.mode]
    chords = []
    for index in range(length):
        step, triad, seventh, _ = rng.choices(degrees, [degree[-1] for degree in degrees])[0]
        if index == 0 or (index % 4 == 0 and rng.random() < 0.5):
            step, triad, seventh, _ = degrees[0]
        elif index == length - 1 and rng.random() < 0.5:
            step, triad, seventh = 7, "maj", "7"
        quality = seventh if rng.random() < sevenths + 0.2 * (step == 7) else triad
        if triad == "maj" and rng.random() < 0.06:
            quality = rng.choice(["sus4", "sus4", "sus2", "aug"])
        chords.append(((key.tonic + step) % 12, quality))
    return chords


def _inverted(rng: Random, root: int, quality: str, chance: float) -> Chord:
    step = rng.choice(QUALITIES[quality][1:]) if quality not in _ROOTED and rng.random() < chance else 0
    return Chord(root, quality, (root + step) % 12)
