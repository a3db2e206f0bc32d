"""Keeps a clock that must never jump, such as MIDI's or Link's, in step with the beat."""

GAIN = 0.7  # the share of its error that the clock makes up within a beat
TIMEOUT_BEATS = 2.2  # with no /beat for so long, the playing has stopped


def error_of(position: float) -> float:
    """The beats by which a clock is ahead, given its `position` in beats at the moment of a true one."""
    return position - round(position)


def steered(tempo: float, position: float) -> float:
    """The tempo at which a clock should run until the next beat, given its `position` at the moment of this one."""
    return tempo * (1 - GAIN * error_of(position))
