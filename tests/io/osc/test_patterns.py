import pytest

from notewire.core.errors import NotewireError
from notewire.io.osc.patterns import matching

ADDRESSES = ["/a/low", "/a/high", "/b/low", "/b-/low/x", "/c1/lo"]


@pytest.mark.parametrize(
    ("pattern", "found"),
    [
        ("/*/low", ["/a/low", "/b/low"]),
        ("/*", []),  # a star stays within one part
        ("/a/{low,high,x}", ["/a/low", "/a/high"]),
        ("/?/l*o*", ["/a/low", "/b/low"]),
        ("/[a-b]/h???", ["/a/high"]),
        ("/[!a]*/lo{,w}", ["/b/low", "/c1/lo"]),
        ("/b[x-]/low/?", ["/b-/low/x"]),
        ("/[]/low", []),
    ],
)
def test_patterns_match_as_osc_1_0_says(pattern, found):
    assert matching(pattern, ADDRESSES) == found


def test_a_pattern_that_would_make_a_regular_expression_backtrack_for_years_ends():
    assert matching("/" + "*a" * 60 + "b", ["/" + "a" * 120]) == []


@pytest.mark.parametrize("pattern", ["/a/[lo", "/a/{low", "/a/low}", "/" + "?" * 200])
def test_a_malformed_or_endless_pattern_is_refused(pattern):
    with pytest.raises(NotewireError, match="pattern"):
        matching(pattern, ADDRESSES)
