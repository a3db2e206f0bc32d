import pytest

from notewire.core import params as p
from notewire.core.errors import NotewireError
from notewire.engines.tracker.struck import ADAPT


@pytest.mark.parametrize(
    ("param", "sent", "value"),
    [(p.LOW, 40.37, 40), (p.LOW, 40.5, 41), (p.LOW, -0.2, 0), (p.HIGH, 127.4, 127), (ADAPT, 0.3, 0), (ADAPT, 0.8, 1)],
)
def test_a_faders_fraction_is_rounded_for_a_whole_number(param, sent, value):
    assert param.parse(sent) == value and isinstance(param.parse(sent), int)


@pytest.mark.parametrize("given", ["40.5", 127.6, float("nan")])
def test_a_typed_fraction_or_a_number_out_of_range_is_refused(given):
    with pytest.raises(NotewireError, match="low must be a whole number from 0 to 127"):
        p.LOW.parse(given)


def test_the_slowest_tempo_cannot_pass_the_fastest():
    params = p.Params(p.PLAYER_PARAMS)
    with pytest.raises(NotewireError, match=r"tempo_low \(200\) must not be above tempo_high \(180\)"):
        params.updated({"tempo_low": 200})
    assert params.updated({"tempo_low": 200, "tempo_high": 240})["tempo_low"] == 200
