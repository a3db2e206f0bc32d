"""Made-up pieces in the ways of playing that POP909 lacks: block chords, strumming, waltzes, swing, 6/8, a tune alone.

Times are in beats until `performing.performed` gives them a tempo.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from random import Random

import numpy as np

from lab.synth.percussion.library import ROLES
from lab.synth.scores.grooves import TOMS, Stroke, groove, role_of
from lab.synth.scores.harmony import SCALES, progression
from lab.train.music.performing import Composition, Written
from notewire.music.labels import QUALITIES, Chord, Key

_STRAIGHT: tuple[list[float], ...] = (
    [0],
    [0],
    [0, 1 / 2],
    [0, 1 / 2],
    [0, 3 / 4],
    [0, 1 / 2, 3 / 4],
    [0, 1 / 4, 1 / 2, 3 / 4],
    [1 / 2],
    [],
)
_SWUNG: tuple[list[float], ...] = ([0], [0], [0, 2 / 3], [0, 2 / 3], [0, 1 / 3, 2 / 3], [2 / 3], [])
_COMPOUND: tuple[list[float], ...] = (
    [0],
    [0, 2 / 3],
    [0, 1 / 3, 2 / 3],
    [0, 1 / 3, 2 / 3],
    [0, 1 / 3, 2 / 3],
    [0, 1 / 3],
    [0, 1 / 2, 2 / 3],
    [0, 1 / 3, 1 / 2, 2 / 3],
    [0, 1 / 3, 2 / 3, 5 / 6],
)
_COMPOUND_METERS = (2, 2, 2, 2, 2, 4, 4, 3)  # in dotted quarters: 6/8, 12/8 and 9/8
_COMPOUND_TEMPI = (36, 120)  # dotted quarters a minute
_COMPOUND_SIXTEENTHS_UP_TO = 80
_SIXTEENTHS_UP_TO = 125  # beats a minute
_CLAPPED = 0.05  # the share of drum parts that are one sound on every beat
_TAUGHT = 0.12  # the share of drum parts that are played on taught sounds
_DRUMS_IN_THREE = 0.14
_WALTZED = 0.6  # the share of those with the snare on the third beat, and not the kick
_METALS = (42, 49)  # hi-hat and cymbals, which get lower velocities than drums
_STRUM = 0.012  # seconds from one string to the next, at most


@dataclass
class _Band:
    """What stays the same through a piece."""

    rng: Random
    tempo: float
    meter: int
    swung: bool
    bass_from: int  # the lowest pitch that the bass takes
    chord_from: int
    legato: float  # the share of its time that a note lasts
    compound: bool  # whether each beat has three even eighths

    def rhythm(self) -> list[float]:
        """The onsets of one bar."""
        kind = _COMPOUND if self.compound else _SWUNG if self.swung else _STRAIGHT
        cells = [cell for cell in kind if self.fits(cell)]
        few = self.rng.choices(cells, k=self.rng.randint(1, 4))
        onsets = [beat + place for beat in range(self.meter) for place in self.rng.choice(few)]
        return sorted({0, *onsets}) if self.rng.random() < 0.85 or not onsets else onsets

    def fits(self, cell: list) -> bool:
        if self.compound:
            return self.tempo < _COMPOUND_SIXTEENTHS_UP_TO or not {1 / 2, 5 / 6} & set(cell)
        return self.tempo < _SIXTEENTHS_UP_TO or 3 / 4 not in cell

    def bass(self, chord: Chord) -> int:
        return _from(self.bass_from, chord.bass)

    def upper(self, chord: Chord) -> list[int]:
        """The chord in close position, above its bass."""
        lowest = max(self.chord_from, self.bass(chord) + 1)
        return sorted({_from(lowest, chord.root + step) for step in QUALITIES[chord.quality]})

    def voiced(self, chord: Chord) -> list[int]:
        """In one hand if the bass lies high, and else in two."""
        if self.bass_from < self.chord_from:
            return [self.bass(chord), *self.upper(chord)]
        return sorted({_from(self.bass(chord), chord.root + step) for step in QUALITIES[chord.quality]})


Change = tuple[float, float, Chord]  # from, to


def _from(lowest: int, pitch_class: int) -> int:
    return lowest + (pitch_class - lowest) % 12


def _strokes(band: _Band, changes: list[Change], bar: list[float]) -> Iterator[tuple[float, float, Chord, int]]:
    """The start and end of each of a repeated bar's onsets, with its chord and its number within that chord."""
    for start, end, chord in changes:
        bars = range(int(start // band.meter), int(end // band.meter) + 1)
        times = [time for n in bars for onset in bar if start <= (time := n * band.meter + onset) < end] or [start]
        for index, (time, until) in enumerate(zip(times, [*times[1:], end], strict=True)):
            yield time, until, chord, index


def _held_chords(band: _Band, changes: list[Change]) -> Iterator[Written]:
    """One stroke to a chord. The notes that two chords share may be tied."""
    tying, sounding = band.rng.random() < 0.4, dict[int, Written]()
    for start, end, chord in changes:
        before, sounding = sounding, {}
        for pitch in band.voiced(chord):
            sounding[pitch] = before[pitch] if tying and pitch in before else Written(start, end, pitch)
            sounding[pitch].end = end + 0.05 if tying else start + (end - start) * band.legato
            if sounding[pitch].start == start:
                yield sounding[pitch]


def _repeated_chords(band: _Band, changes: list[Change]) -> Iterator[Written]:
    """On every beat or in a rhythm, on a keyboard or strummed."""
    parts = 3 if band.compound else 1
    bar = band.rhythm() if band.rng.random() < 0.6 else [n / parts for n in range(band.meter * parts)]
    spread = band.rng.choice([0, band.rng.uniform(0, _STRUM)]) * band.tempo / 60
    bass_once = not spread and band.rng.random() < 0.5
    for start, end, chord, index in _strokes(band, changes, bar):
        pitches = band.voiced(chord)
        if spread:
            pitches = [*pitches, pitches[1] + 12] if start % 1 == 0 else pitches[: -band.rng.randint(3, 5) : -1]
        elif (bass_once and index) or (band.compound and start % 1):
            pitches = pitches[1:]
        for n, pitch in enumerate(dict.fromkeys(pitches)):
            yield Written(start + n * spread, start + n * spread + (end - start) * band.legato, pitch)


def _arpeggios(band: _Band, changes: list[Change]) -> Iterator[Written]:
    parts = 3 if band.swung or band.compound else band.rng.choice([1, 2, 2, 4 if band.fits([3 / 4]) else 2])
    order = band.rng.choice([(0, 1, 2, 3), (0, 1, 2, 3, 2, 1), (0, 2, 1, 2, 0, 3, 1, 2), (0, 1, 2, 3, 4, 3, 2, 1)])
    if band.compound:
        order = band.rng.choice(
            [(0, 1, 2), (0, 1, 2, 3, 2, 1), (0, 1, 2, 3, 2, 1), (0, 2, 3, 1, 2, 3), (0, 1, 2, 3, 4, 5)]
        )
    pedal, ends = band.rng.random() < 0.5, {chord_start: end for chord_start, end, _ in changes}
    lifted = 0.0
    for start, end, chord, index in _strokes(band, changes, [n / parts for n in range(band.meter * parts)]):
        lifted = ends.get(start, lifted)
        pitches = band.voiced(chord)
        pitches += [pitch + 12 for pitch in pitches[-3:]]
        yield Written(start, lifted + 0.1 if pedal else end, pitches[order[index % len(order)]])


def _oom_pah(band: _Band, changes: list[Change]) -> Iterator[Written]:
    """The bass, which may alternate with the fifth, and then the chord."""
    parts = 2 if band.meter != 3 and not band.swung and band.rng.random() < 0.3 else 1
    cycle, alternates = 3 if band.meter == 3 else 2, band.rng.random() < 0.5
    if band.compound:
        parts = cycle = 3
    for start, end, chord, index in _strokes(band, changes, [n / parts for n in range(band.meter * parts)]):
        fifth = _from(band.bass_from, chord.root + QUALITIES[chord.quality][2])
        bass = fifth if alternates and index // cycle % 2 else band.bass(chord)
        for pitch in band.upper(chord) if index % cycle else [bass]:
            yield Written(start, start + (end - start) * band.legato, pitch)


def _bass_line(band: _Band, changes: list[Change]) -> Iterator[Written]:
    """Walking through the chord, or repeating its bass in a rhythm."""
    walks = band.rng.random() < 0.5
    bar = [float(beat) for beat in range(band.meter)] if walks else band.rhythm()
    for start, end, chord, index in _strokes(band, changes, bar):
        pitch = band.bass(chord)
        if index and band.rng.random() < (0.9 if walks else 0.2):
            pitch = _from(pitch, chord.root + band.rng.choice(QUALITIES[chord.quality]))
            pitch += band.rng.choice([0, 0, 0, 0, -1, 2]) * walks
        yield Written(start, start + (end - start) * band.legato, pitch)


def _comping(band: _Band, changes: list[Change]) -> Iterator[Written]:
    """A bass line under chords in a rhythm of their own."""
    yield from _bass_line(band, changes)
    for start, end, chord, _ in _strokes(band, changes, band.rhythm()):
        yield from (Written(start, start + (end - start) * band.legato, pitch) for pitch in band.upper(chord))


def _tune(band: _Band, changes: list[Change], key: Key | None) -> Iterator[Written]:
    """Notes of the chord on most beats, and steps of the scale between them."""
    rng, bars = band.rng, [band.rhythm() for _ in range(band.rng.randint(1, 3))]
    lowest = band.chord_from + rng.randint(7, 14)
    pitch, level = lowest + 7, rng.uniform(1.0, 1.4)
    for change in changes:
        for start, end, chord, index in _strokes(band, [change], rng.choice(bars)):
            tones = {(chord.root + step) % 12 for step in QUALITIES[chord.quality]}
            scale = {(key.tonic + step) % 12 for step in SCALES[key.mode]} if key else {(chord.root + 2) % 12}
            passing = rng.random() < (0.75 if start % 1 else 0.35 if index else 0.15)
            classes, reach = (scale | tones, 2) if passing else (tones, 5)
            near = [p for p in range(pitch - reach, pitch + reach + 1) if p % 12 in classes and p != pitch]
            pitch = rng.choice([p for p in near if lowest <= p < lowest + 17] or [pitch])
            yield Written(start, end, pitch, level)


def _second_voice(band: _Band, changes: list[Change]) -> Iterator[Written]:
    """A line in the bass that begins each chord on its bass note."""
    for change in changes:
        for note in _tune(replace(band, chord_from=band.bass_from - 7), [change], None):
            yield Written(note.start, note.end, band.bass(change[2]) if note.start == change[0] else note.pitch)


_ACCOMPANIMENTS: dict[Callable[[_Band, list[Change]], Iterator[Written]], float] = {
    _held_chords: 4, _repeated_chords: 4, _arpeggios: 3, _oom_pah: 1.5, _comping: 2,
    _bass_line: 0.7, _second_voice: 0.7,
}  # fmt: skip
_TUNE_ALONE = 0.12
_TUNE_ABOVE = 0.45
_HEARD_DOUBLE_BELOW = 80  # beats a minute: below it, a listener taps the eighths if there is nothing finer


def _compound_time(rng: Random) -> tuple[float, int]:
    """A tempo and a meter."""
    slowest, fastest = _COMPOUND_TEMPI
    return slowest * (fastest / slowest) ** rng.betavariate(1.5, 2), rng.choice(_COMPOUND_METERS)


def compose(rng: Random, seconds: float, *, compound: bool = False) -> Composition:
    tempo, meter = min(max(rng.lognormvariate(0, 0.25) * 110, 54), 176), rng.choice([4, 4, 4, 3])
    if compound:
        tempo, meter = _compound_time(rng)
    chord_from = rng.randint(50, 62)
    bass_from = chord_from if rng.random() < 0.35 else chord_from - rng.randint(8, 24)
    swung, legato = rng.random() < 0.2, rng.choice([0.5, 0.8, 0.95, 1.0])
    band = _Band(rng, tempo, meter, swung, bass_from, chord_from, legato, compound)
    accompany = rng.choices(list(_ACCOMPANIMENTS), list(_ACCOMPANIMENTS.values()))[0]
    if accompany in (_oom_pah, _comping, _bass_line, _second_voice):
        band.bass_from = chord_from - rng.randint(14, 24)
    lengths = rng.choice([[meter], [meter], [meter, 2 * meter], [2] if meter == 4 else [meter]])
    alone, tune = rng.random() < _TUNE_ALONE, accompany is _second_voice or rng.random() < _TUNE_ABOVE
    if accompany is _held_chords and not tune:
        lengths = rng.choice([[1], [2], [meter], [meter]])
    beats = round(seconds * tempo / 60)
    key, chords = progression(rng, beats)
    changes: list[Change] = []
    for chord in chords:
        if (start := changes[-1][1] if changes else 0) < beats:
            changes.append((start, start + rng.choice(lengths), chord))
    notes = [] if alone else list(accompany(band, changes))
    notes += _tune(band, changes, key) if alone or tune else []
    places = {round(note.start % 1 * 4) / 4 for note in notes}
    if len(places) < 3 if compound else tempo < _HEARD_DOUBLE_BELOW and places == {0, 1 / 2}:
        return compose(rng, seconds, compound=compound)
    harmony = [] if alone or accompany is _bass_line else [(start, end, chord.label) for start, end, chord in changes]
    return Composition(notes, tempo, meter, harmony, key.label if key else None, compound=compound)


def _compound_bar(rng: Random, meter: int, *, sixteenths: bool) -> list[Stroke]:
    """A cymbal on the eighths, and kick and snare by turns on the beats, with a few more of each between them."""
    keeper, backbeat = rng.choice(["closed", "closed", "ride", "open"]), rng.choice(["snare"] * 5 + ["stick"])
    others = [*_COMPOUND[1:], [n / 6 for n in range(6)]] if sixteenths else _COMPOUND[1:3]
    cell = [0, 1 / 3, 2 / 3] if rng.random() < 0.5 else rng.choice(others)
    weak, extra = rng.uniform(0.4, 0.9), rng.choice([0, 0.1, 0.3])
    bar = []
    for beat in range(meter):
        bar += [Stroke(beat + place, keeper, weak if place else 0.85) for place in cell]
        bar.append(Stroke(beat, backbeat if beat % 2 else "kick", rng.uniform(0.75, 1)))
        for place in (1 / 3, 2 / 3, 2 / 3, 5 / 6)[: 3 + sixteenths]:
            if rng.random() < extra:
                bar.append(Stroke(beat + place, *rng.choice([("kick", 0.7), ("kick", 0.7), ("snare", 0.2)])))
    return bar


def _compound_groove(rng: Random, beats: float, meter: int, *, sixteenths: bool) -> Iterator[Stroke]:
    """Now and then a fill takes the last beat of a bar, and a crash follows it."""
    bar, fills = _compound_bar(rng, meter, sixteenths=sixteenths), rng.uniform(0, 0.3)
    for start in range(0, int(beats) + 1, meter):
        played = bar
        if rng.random() < fills:
            parts = rng.choice([3, 6]) if sixteenths else 3
            played = [stroke for stroke in bar if stroke.time < meter - 1] + [Stroke(meter, "crash", 0.9)]
            played += [Stroke(meter - 1 + n / parts, rng.choice(["snare", *TOMS]), 0.7) for n in range(parts)]
        yield from (stroke._replace(time=start + stroke.time) for stroke in played)
        if rng.random() < 0.1:
            bar = _compound_bar(rng, meter, sixteenths=sixteenths)


def drum(rng: Random, seconds: float, *, compound: bool = False) -> Composition:
    """A groove, on a kit or on taught sounds, whose numbers mean nothing. Or a clap on every beat."""
    tempo, meter = min(max(rng.lognormvariate(0, 0.24) * 112, 60), 180), 3 if rng.random() < _DRUMS_IN_THREE else 4
    if compound:
        tempo, meter = _compound_time(rng)
    beats, kind, drums = seconds * tempo / 60, rng.random(), sorted({pitch for pitch, _ in ROLES.values()})
    if kind < _CLAPPED and not compound:
        pitch = rng.choice([36, 37, 38, 42, 60])
        return Composition(
            [Written(beat, beat + 0.1, pitch) for beat in range(int(beats))], tempo, meter, percussive=True
        )
    sent_as = dict(zip(drums, rng.sample(range(36, 42), 5) if kind < _CLAPPED + _TAUGHT else drums, strict=True))
    if compound:
        strokes = list(_compound_groove(rng, beats, meter, sixteenths=tempo < _COMPOUND_SIXTEENTHS_UP_TO))
    else:
        strokes = groove(np.random.default_rng(rng.getrandbits(32)), beats, meter, sixteenths=tempo < _SIXTEENTHS_UP_TO)
    notes, waltzed = [], meter == 3 and rng.random() < _WALTZED
    for time, part, force in strokes:
        part = "snare" if waltzed and part == "kick" and time % meter == 2 else part
        pitch = ROLES[role_of(part)][0]
        notes.append(Written(time, time + 0.1, sent_as[pitch], (0.3 + force) * (0.6 if pitch in _METALS else 1)))
    return Composition(notes, tempo, meter, percussive=True, compound=compound)
