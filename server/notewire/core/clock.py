"""The band's one clock. It counts samples, so it cannot drift, and nothing restarts it."""

HOP = 0.01  # seconds from one frame to the next


class Clock:
    def __init__(self, rate: int) -> None:
        self.rate = rate
        self._origin = 0.0  # seconds that are not in `_samples`: gaps, and audio at earlier rates
        self._samples = self._hops = 0

    @property
    def time(self) -> float:
        """Seconds since the input began, with what was lost of it."""
        return self._origin + self._samples / self.rate

    @property
    def next_hop(self) -> int:
        """Samples until the next frame is due. At 22.05 kHz it alternates between 220 and 221."""
        return round((self._hops + 1) * HOP * self.rate) - self._samples

    def advance(self, samples: int) -> None:
        """By at most `next_hop`."""
        self._hops += samples == self.next_hop
        self._samples += samples

    def skip(self, seconds: float) -> None:
        self._origin += seconds

    def change_rate(self, rate: int) -> None:
        self._origin, self.rate, self._samples, self._hops = self.time, rate, 0, 0
