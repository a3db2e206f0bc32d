"""The subtraction alone, with responses that are given and not learned."""

import numpy as np
import pytest

from notewire.dsp.echo.canceller import HEAD, SLACK, Canceller
from notewire.dsp.echo.frames import HOP, RATE

HOPS = 20  # less than a ring of echo, which no tail is here to renew


@pytest.mark.parametrize("start", [30, SLACK - 1, SLACK, 700, HEAD - 1])
@pytest.mark.parametrize(("microphones", "speakers"), [(1, 1), (2, 0)])
def test_every_lag_of_a_head_is_subtracted_once(microphones, speakers, start):
    rng, canceller = np.random.default_rng(start), Canceller(RATE, microphones, speakers)
    source, response = rng.normal(0, 0.1, HOPS * HOP), np.zeros(HEAD, np.float32)
    response[start:] = rng.normal(0, 0.1, HEAD - start)
    canceller.connect(0, 1, response, start)
    channels = np.array([np.convolve(source, response)[: len(source)], source], np.float32)
    left = np.hstack([canceller.process(hop) for hop in np.split(channels, HOPS, axis=1)])[0]
    assert np.abs(left).max() < 1e-4 * np.abs(channels[0]).max()
