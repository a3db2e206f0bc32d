"""Little pieces as notes, and what a music listener sends for them when they come as late as an engine's do."""

from collections import defaultdict

from notewire.core.notes import Note, NoteEvent
from notewire.core.params import MUSIC_PARAMS, Params
from notewire.music.listener import MusicListener

DELAY = 0.05
C, F, G, A_MINOR = (48, 60, 64, 67), (41, 60, 65, 69), (43, 59, 62, 67), (45, 60, 64, 69)
KICK, SNARE, HAT = 36, 38, 42


def struck(time, pitches, length, velocity=70):
    return [Note(time, time + length, pitch, velocity, time) for pitch in pitches]


def evenly(tempo, count, start=0.5):
    return [start + n * 60 / tempo for n in range(count)]


def comping(beats, chords=(C, F, G, C), meter=4, up=0):
    """A chord to the bar: its bass on the first beat, and the rest of it on every beat."""
    notes = []
    for n, time in enumerate(beats):
        bass, *upper = (pitch + up for pitch in chords[n // meter % len(chords)])
        notes += struck(time, upper if n % meter else [bass, *upper], 0.25)
    return notes


def rock(beats):
    half, notes = (beats[1] - beats[0]) / 2, []
    for n, time in enumerate(beats):
        notes += struck(time, [SNARE if n % 2 else KICK], 0.1, 100) + struck(time, [HAT], 0.1, 60)
        notes += struck(time + half, [HAT], 0.1, 50)
    return notes


def eighths(beats):
    """(time, beat, which of its three) for compound time."""
    third = (beats[1] - beats[0]) / 3
    return [(time + part * third, n, part) for n, time in enumerate(beats) for part in range(3)]


def slow_rock(beats):
    """Kick and snare by turns on the dotted quarters, and the hi-hat on every eighth."""
    drums = [struck(time, [SNARE if n % 2 else KICK], 0.1, 100)[0] for n, time in enumerate(beats)]
    return drums + [struck(time, [HAT], 0.1, 55)[0] for time, _, _ in eighths(beats)]


def broken_chords(beats, chords=(C, A_MINOR, F, G)):
    """In 6/8, a chord to the bar: up from its bass and down again."""
    steps = (0, 1, 2, 3, 2, 1)
    return [
        struck(time, [chords[n // 2 % len(chords)][steps[n % 2 * 3 + part]]], 0.25)[0]
        for time, n, part in eighths(beats)
    ]


class Heard:
    """`changes` are parameters to set at given times. It runs until `more` seconds after the last note or tap."""

    def __init__(self, notes=(), *, hits=(), taps=(), changes=None, more=0.2, **params):
        events = defaultdict(list)
        for source, part in enumerate((notes, hits)):
            for note in sorted(part, key=lambda note: note.onset):
                for time, velocity in ((note.onset, note.velocity), (note.offset, 0)):
                    events[round((time + DELAY) * 100)].append((source, NoteEvent(time, note.pitch, velocity)))
        taps, changes = {round(time * 100) for time in taps}, changes or {}
        params = Params(MUSIC_PARAMS).updated(params)
        self.listener, self.sent = MusicListener(params), []
        for step in range(max([*events, *taps]) + round(more * 100)):
            now = step / 100
            if now in changes:
                self.listener.configure(params.updated(changes[now]))
            if step in taps:
                self.listener.tap(now)
            for source, event in events.get(step, ()):
                self.listener.hear([event], source, percussive=source == 1)
            self.sent += [(now, *message) for message in self.listener.advance(now)]

    def labels(self, address):
        return [args[0] for _, to, args in self.sent if to == address]

    def beats(self, start=0, end=1e9):
        return [time for time, address, _ in self.sent if address == "/beat" and start <= time <= end]

    @property
    def tempo(self):
        return self.labels("/beat")[-1]
