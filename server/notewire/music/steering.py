"""Keeps a clock that must never jump, such as MIDI's or Link's, in step with the beat and the bar."""

import math

GAIN = 0.7  # the share of its error that the clock makes up within a beat
TIMEOUT_BEATS = 2.2  # with no /beat for so long, the playing has stopped
_KNOWN = 0.6  # the confidence of a first beat on which a clock starts
_SURE = 0.9  # the confidence of one that moves the bar lines of a clock that has started
_LONGEST_WAIT = 16  # beats, after which a clock starts on the next first beat, however doubtful


def error_of(position: float) -> float:
    """The beats by which a clock is ahead, given its `position` in beats at the moment of a true one."""
    return position - round(position)


def steered(tempo: float, position: float) -> float:
    """The tempo at which a clock should run until the next beat, given its `position` at the moment of this one."""
    return tempo * (1 - GAIN * error_of(position))


class Downbeats:
    """Picks the first beats that a clock should go by. The first of them after a pause starts it."""

    def __init__(self) -> None:
        self._stops_at = -math.inf
        self._waited = 0  # beats
        self._started = False

    def meter_from(self, time: float, tempo: float, beat: int, meter: int, confidence: float) -> int:
        """The beats in the bar that begins at `time`, or 0 if none can be said to. Give it every /bar."""
        if time > self._stops_at:
            self._waited, self._started = 0, False
        self._stops_at = time + TIMEOUT_BEATS * 60 / tempo
        self._waited += 1
        needed = _SURE if self._started else _KNOWN if self._waited <= _LONGEST_WAIT else 0
        if beat != 1 or confidence < needed:
            return 0
        self._started = True
        return meter
