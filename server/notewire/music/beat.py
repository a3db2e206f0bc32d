"""Follows the beat through onsets and taps, and says when one is due."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from notewire.music.accents import PLAIN, Accent
from notewire.music.beat_filter import FASTEST, SLOWEST, Beat, BeatFilter

HALF_STEP = 0.005  # seconds: a beat goes out on the step that is nearest to it
LATE = 0.05  # seconds after which a beat that was found too late is no longer sent
FIRST_ONSETS = 4  # it takes so many to make a beat
HYSTERESIS = 2.0  # how many times likelier another beat must be, to replace the one in force
MIN_GAP = 0.6  # of a period, between two beats that are sent

COAST = 5.5  # beats that follow the last sound: enough to cross a bar's rest
COAST_HELD = 8.5  # beats that follow the last onset, however long it is held
FORGET = 12.0  # beats without an onset, after which the next one starts afresh

DRUMS_LEAD = 2.0  # seconds after a drum hit for which the other players count for less
WEIGHT_BESIDE_DRUMS = 0.15

TAPS = 5  # the last so many set the tempo
TAP_TIMEOUT = 2.0  # seconds after a tap within which another sets the tempo with it
TAP_SCATTER = 0.025  # seconds
TAP_CHANGE = 1.4  # a tap whose distance from the last differs by this factor from those before begins a new count
TAPPED_RANGE = 1.3  # the factor by which a tapped tempo may move at one onset
FIT_MEMORY = 0.9  # for each onset
LOST = -0.5  # mean log of `BeatFilter.observe`, below which the playing no longer fits the tapped beat


class BeatFollower:
    def __init__(self, params: Mapping[str, Any]) -> None:
        self.beat: Beat | None = None  # as last estimated
        self._filter = BeatFilter()
        self._tempi = (0.0, 0.0)
        self._onsets = 0
        self._last_onset = {False: -math.inf, True: -math.inf}  # by whether it was percussive
        self._last_cue = -math.inf  # the last onset or tap
        self._last_sound = -math.inf
        self._last_sent = -math.inf  # the time of that beat, not of its sending
        self._taps: list[float] = []
        self._tapped = False
        self._fit = 0.0
        self._tempo_prior = PLAIN.tempo_prior
        self._next = math.inf
        self.configure(params)

    @property
    def was_due(self) -> float:
        """When the last beat should have been sent."""
        return self._last_sent - self._lead

    @property
    def last_tap(self) -> float:
        return self._taps[-1] if self._taps else -math.inf

    def configure(self, params: Mapping[str, Any]) -> None:
        self._lead = params["beat_lead"] / 1000
        low, high = sorted(min(max(float(params[name]), SLOWEST), FASTEST) for name in ("tempo_low", "tempo_high"))
        if (low, high) != self._tempi:
            self._tempi, self._tapped = (low, high), False
            if self.beat and not low <= 60 / self.beat.period <= high:
                self._forget()

    def hear(self, time: float, accent: Accent, percussive: bool, now: float) -> None:
        """Takes in an onset."""
        if time - self._last_cue > FORGET * (self.beat.period if self.beat else 60 / self._tempi[0] / FIRST_ONSETS):
            self._forget()
        self._last_onset[percussive] = time
        self._last_cue = max(self._last_cue, time)
        self._onsets += 1
        beside_drums = not percussive and time - self._last_onset[True] < DRUMS_LEAD
        reliability = WEIGHT_BESIDE_DRUMS if beside_drums else 1.0
        if self._tapped and self.beat:
            # The taps have said which notes are on the beat, so the accents are not used.
            tempo = 60 / self.beat.period
            tempi = max(tempo / TAPPED_RANGE, SLOWEST), min(tempo * TAPPED_RANGE, FASTEST)
            fit = self._filter.observe(time, PLAIN.probabilities, reliability, tempi, births=False)
            self._fit = FIT_MEMORY * self._fit + (1 - FIT_MEMORY) * math.log(fit)
            self._tapped = self._fit > LOST
            self._tempo_prior = PLAIN.tempo_prior
        else:
            self._filter.observe(time, accent.probabilities, reliability, self._tempi, births=True)
            if not beside_drums:
                self._tempo_prior = accent.tempo_prior
        if self.beat or self._onsets >= FIRST_ONSETS:
            self._adopt(self._filter.likeliest(self._tempo_prior, self.beat, HYSTERESIS), now)

    def tap(self, now: float) -> None:
        """One tap moves the beat to it. Two or more in a row set the tempo too."""
        gap = now - self._taps[-1] if self._taps else math.inf
        if gap < 60 / FASTEST:  # a switch that bounces
            return
        if gap > TAP_TIMEOUT:
            self._taps = []
        elif len(self._taps) > 1 and abs(math.log(gap / (self._taps[-1] - self._taps[-2]))) > math.log(TAP_CHANGE):
            self._taps = self._taps[-1:]
        self._taps = [*self._taps[1 - TAPS :], now]
        if len(self._taps) > 1:
            period, time = (float(x) for x in np.polyfit(np.arange(1 - len(self._taps), 1), self._taps, 1))
        elif self.beat and self._next < math.inf:
            period, time = self.beat.period, now
        else:
            return
        self._filter.impose(time, period, TAP_SCATTER)
        self._tapped, self._fit, self._last_cue = True, 0.0, now
        self._adopt(Beat(time, period, 1.0), now)

    def due(self, now: float, sounding: bool) -> Beat | None:
        """The beat to send on this step, if there is one. `sounding` is whether any note is held."""
        if sounding:
            self._last_sound = now
        if now + self._lead + HALF_STEP < self._next or self.beat is None:
            return None
        beat = self.beat._replace(time=self._next)
        rest, since_cue = now - max(self._last_sound, self._last_cue), now - self._last_cue
        if rest > COAST * beat.period or since_cue > COAST_HELD * beat.period:
            self._next = math.inf
            return None
        on_time = now - beat.time <= LATE + HALF_STEP
        if on_time:
            self._last_sent = beat.time
        self._adopt(self.beat, now)
        return beat if on_time else None

    def _adopt(self, beat: Beat, now: float) -> None:
        earliest = max(self._last_sent + MIN_GAP * beat.period, now + self._lead - LATE)
        self.beat = beat
        self._next = beat.time + math.ceil((earliest - beat.time) / beat.period) * beat.period

    def _forget(self) -> None:
        self._filter.forget()
        self.beat, self._next, self._onsets, self._tapped = None, math.inf, 0, False
