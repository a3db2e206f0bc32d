"""MIDI clock that follows the beat: 24 pulses to the beat, Start on a downbeat, and Stop once the beats cease."""

import math
import queue
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import suppress

from mido import Message

from notewire.music.steering import TIMEOUT_BEATS, steered

PULSES = 24  # to the beat
_SIXTEENTHS = 4  # to the beat: the unit of a song position
_LAST_POSITION = 2**14 - 1
_COARSE_S = 0.02  # by which a wait on a queue may be late: on Windows, only `time.sleep` has the fine timer


class Pulses:
    """When each message is due. After Start no pulse is dropped or added: a receiver counts them to keep its place."""

    def __init__(self) -> None:
        self.due = math.inf  # the time of the next message
        self._count = 0  # pulses since Start, or before that since the first
        self._started = False
        self._transport: list[Message] = []  # what goes before the next pulse
        self._gap = 0.0  # seconds between two
        self._stop_at = 0.0

    def follow(self, beat: float, tempo: float, meter: int = 0) -> None:
        """There is a beat at the time `beat`, which is about now. Unless `meter` is 0, it begins a bar so long."""
        if self.due == math.inf:
            self.due, self._count = beat, 0
        position = (self._count - (self.due - beat) / self._gap) / PULSES if self._count else 0.0
        if meter and (not self._started or round(position) % meter):
            self._begin_bar(round(position / meter) * meter)
            self.due, position = beat, 0.0
        self._gap = 60 / steered(tempo, position) / PULSES
        self._stop_at = beat + TIMEOUT_BEATS * 60 / tempo

    def take(self) -> list[Message]:
        """The messages for the time `due`, which moves on."""
        if self.due > self._stop_at:
            return self.stop()
        self._count += 1
        self.due += self._gap
        transport, self._transport = self._transport, []
        return [*transport, Message("clock")]

    def stop(self) -> list[Message]:
        started, self._started, self._transport, self.due = self._started, False, [], math.inf
        return [Message("stop")] if started else []

    def _begin_bar(self, beats: int) -> None:
        """A receiver that has started is moved to the bar line that lies `beats` into its song."""
        if self._started and beats * _SIXTEENTHS <= _LAST_POSITION:
            self._transport = [Message("stop"), Message("songpos", pos=beats * _SIXTEENTHS), Message("continue")]
            self._count = beats * PULSES
        else:
            self._transport, self._count, self._started = [Message("start")], 0, True


class MidiClock:
    """Sends the pulses from a thread of its own, since they fall between the engine's steps."""

    def __init__(self, send: Callable[[Sequence[Message]], None]) -> None:
        self._send = send
        self._beats: queue.SimpleQueue[tuple[float, float, int] | None] = queue.SimpleQueue()
        self._thread = threading.Thread(target=self._run, name="midi clock", daemon=True)
        self._thread.start()

    def follow(self, beat: float, tempo: float, meter: int) -> None:
        """As `Pulses.follow`. `beat` is by `time.perf_counter`."""
        self._beats.put((beat, tempo, meter))

    def close(self) -> None:
        self._beats.put(None)
        self._thread.join()

    def _run(self) -> None:
        pulses = Pulses()
        while True:
            wait = None if pulses.due == math.inf else max(pulses.due - time.perf_counter() - _COARSE_S, 0)
            with suppress(queue.Empty):
                if (beat := self._beats.get(timeout=wait)) is None:
                    break
                pulses.follow(*beat)
            if (left := pulses.due - time.perf_counter()) <= _COARSE_S:
                time.sleep(max(left, 0))
                self._send(pulses.take())
        self._send(pulses.stop())
