"""Made-up drum parts: grooves with variations and fills. Times are in beats."""

from random import Random

from lab.train.music.performing import Score, Written

KICK, SNARE, HAT, TOM, CYMBAL = 36, 38, 42, 45, 49
_TAUGHT = 0.12  # the share of parts that are played on taught sounds, whose numbers mean nothing
_ONE_SOUND = 0.05  # the share that are clapped or clicked
_SIXTEENTHS_UP_TO = 125  # beats a minute

Stroke = tuple[float, int, float]  # place in the bar, drum, level


def _groove(rng: Random, tempo: float, meter: int, swung: bool) -> list[Stroke]:
    off = 2 / 3 if swung else 1 / 2
    fine = [1 / 3] if swung else [1 / 4, 3 / 4]
    busy = rng.choice([0, 0.1, 0.25]) * (1 if tempo < _SIXTEENTHS_UP_TO else 0.3)
    timekeeper = rng.choice([HAT, HAT, HAT, HAT, CYMBAL, CYMBAL, TOM])
    quick = [0, off, *fine] if tempo < _SIXTEENTHS_UP_TO else [0, off]
    patterns: list[list[float]] = [[0, off], [0, off], [0, off], [0, off], [0], quick, quick, [off], []]
    ticks = rng.choice(patterns)
    snares: list[list[float]] = [[1, 3], [2], [3], [0, 1, 2, 3], [1, 1 + off, 3]]
    backbeats = [1.0, 2.0] if meter == 3 else rng.choices(snares, [30, 1, 1, 1, 3])[0]
    kicks = rng.choice([[0], [0], [0, 2], [0, 2], [0, 2], [0, 1, 2, 3]])
    syncopation, weak = rng.choice([0, 0.25, 0.5]), rng.uniform(0.5, 1)
    strokes: list[Stroke] = [(beat, SNARE, 1.3) for beat in backbeats]
    strokes += [(beat, KICK, 1.2) for beat in kicks if beat < meter]
    for beat in range(meter):
        strokes += [(beat + place, timekeeper, 0.7 * (weak if place else 1)) for place in ticks]
        strokes += [(beat + off, KICK, 1.1)] * (rng.random() < syncopation)
        for place in fine:
            strokes += [(beat + place, KICK, 1.0)] * (rng.random() < busy)
            strokes += [(beat + place, SNARE, rng.choice([0.4, 0.5, 1.1]))] * (rng.random() < busy)
    drags = [place for place, piece, _ in strokes if piece == SNARE and place > 1 / 4 and rng.random() < busy]
    return strokes + [(place - rng.uniform(0.04, 0.14), SNARE, 0.4) for place in drags]


def _fill(rng: Random, start: int, meter: int, swung: bool) -> list[Stroke]:
    parts, density = 3 if swung else rng.choice([2, 4, 4, 4, 4, 6]), rng.uniform(0.6, 1)
    places = [start + n / parts for n in range((meter - start) * parts)]
    return [(place, rng.choice([SNARE, SNARE, TOM, TOM, KICK]), 1.1) for place in places if rng.random() < density]


def drum(rng: Random, seconds: float) -> Score:
    tempo, meter = min(max(rng.lognormvariate(0, 0.24) * 112, 60), 180), 3 if rng.random() < 0.07 else 4
    swung, fills = rng.random() < 0.15, rng.choice([0, 0.3, 0.8])
    grooves = [_groove(rng, tempo, meter, swung)]
    kicks = [stroke for stroke in _groove(rng, tempo, meter, swung) if stroke[1] == KICK]
    grooves.append(rng.choice([grooves[0], [stroke for stroke in grooves[0] if stroke[1] != KICK] + kicks]))
    sounds = {piece: piece for piece in (KICK, SNARE, HAT, TOM, CYMBAL)}
    if rng.random() < _TAUGHT:
        sounds = dict(zip(sounds, rng.sample(range(36, 42), 5), strict=True))
    elif rng.random() < _ONE_SOUND:
        sounds, fills = dict.fromkeys(sounds, rng.choice([36, 37, 38, 42, 60])), 0
        grooves = [[(beat, KICK, 1.0) for beat in range(meter)]] * 2
    notes, crash = [], False
    for bar in range(round(seconds * tempo / 60 / meter)):
        if bar % 8 == 7 and len(set(sounds.values())) > 1 and rng.random() < 0.3:
            grooves = [_groove(rng, tempo, meter, swung)] * 2
        strokes = grooves[bar % 2] + [(0, CYMBAL, 1.2)] * crash
        if crash := bar % 4 == 3 and rng.random() < fills:
            start = rng.randrange(meter)
            strokes = [stroke for stroke in strokes if stroke[0] < start] + _fill(rng, start, meter, swung)
        for (place, pitch), level in {(place, sounds[piece]): level for place, piece, level in strokes}.items():
            notes.append(Written(bar * meter + place, bar * meter + place + 0.1, pitch, level))
    return Score(notes, tempo, meter, percussive=True)
