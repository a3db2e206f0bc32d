"""Struck notes, which keep their pitch: the tracker, read by `struck_onsets`."""

from collections.abc import Callable
from typing import ClassVar

from notewire.core import params as p
from notewire.core.arrays import Samples
from notewire.core.notes import velocity_of
from notewire.core.params import Params
from notewire.core.templates import Templates
from notewire.dsp.spectrum import bands
from notewire.engines.base import LiveMethod
from notewire.engines.held import HeldNotes
from notewire.engines.stages import Decoded, NoteDecoder
from notewire.engines.tracker.front_end import FRAMING, Tracker, TrackerTables
from notewire.engines.tracker.overtones import discount, lone_overtones
from notewire.engines.tracker.struck_onsets import StruckPicker
from notewire.engines.tuning import Tuner

_LONGEST_FADE = 25  # frames by which a note's end may be dated back
_WOUND = 42  # F♯2: a piano's keys below it have heavy, wound strings
ADAPT = p.Param("adapt", 0, "1 keeps learning the templates from what is played.", 0, 1, shapes="both")


class StruckTracker(Tracker):
    """The tracker, less the onsets that are only a bar's or a bell's overtones."""

    def prepare(self, templates: Templates) -> TrackerTables:
        overtones = lone_overtones(templates.spectra, templates.pitches, self.keys)
        return super().prepare(templates)._replace(overtones=overtones)

    def step(self, frame: Samples, params: Params) -> None:
        super().step(frame, params)
        if len(self._tables.overtones):
            self.outputs = discount(self.outputs, self._tables.overtones)

    def warm_up(self) -> None:
        super().warm_up()
        discount(self.outputs, self._tables.overtones)


class PianoTracker(StruckTracker):
    """A piano keeps the most keys active. To let go of them sooner would save others little, and cost them notes."""

    CROWD = 12


class StruckDecoder(NoteDecoder):
    def __init__(self, tracker: Tracker, notes: HeldNotes, tuner: Tuner) -> None:
        super().__init__(notes, tuner)
        self._tracker, wound = tracker, int((tracker.keys < _WOUND).sum())
        self._picker = StruckPicker(len(tracker.keys), longest_fade=_LONGEST_FADE, wound=wound)

    def configure(self, params: Params) -> None:
        super().configure(params)
        self._picker.configure(params)
        self.pitches = self._tracker.template_keys

    def step(self, frame: Samples, now: float) -> Decoded:
        tracker = self._tracker
        for key, ago, starts in self._picker.pick(tracker.outputs, tracker.features.only_noise):
            pitch = int(tracker.keys[key])
            if not starts:
                self.notes.end(pitch, now - ago)
            elif self.notes.may_start(pitch, now - ago):
                self.notes.start(pitch, now - ago, velocity_of(tracker.strength(key)))
        return tracker.activations, ()


class Struck(LiveMethod):
    PARAMS: ClassVar[tuple[p.Param, ...]] = (
        p.THRESHOLD,
        p.LATENCY,
        p.RELEASE_THRESHOLD,
        p.MIN_DURATION,
        p.GATE,
        p.GAIN,
        p.TUNING,
        p.FOLLOW_TUNING,
        p.LOW,
        p.HIGH,
        p.FOCUS,
        p.BETA,
        p.ITERATIONS,
        p.SPARSITY,
        p.SOLVER.but(choices=("beta", "hellinger", "asna")),
        p.POLYPHONY.but(default=24),
        ADAPT,
    )
    ANALYSIS = bands.ANALYSIS
    FRAMING = FRAMING
    FRONT_END: ClassVar[type[Tracker]] = PianoTracker
    DECODER: ClassVar[Callable[..., NoteDecoder]] = StruckDecoder
    RINGS_ON = True
