"""OSC 1.0 address patterns: `?`, `*`, `[a-c]`, `[!a-c]` and `{one,two}`, each within one part of an address.

Matching never backtracks. It keeps the set of places in a name that the pattern so far can reach, so its time is
bounded by the pattern's length times the name's.
"""

import re
from collections.abc import Iterable

from notewire.core.errors import NotewireError

MAX_PATTERN = 160  # characters
_TOKEN = re.compile(r"\[[^\]]*\]|\{[^{}]*\}|\*+|.", re.DOTALL)


def is_pattern(address: str) -> bool:
    return any(letter in address for letter in "*?[]{}")


def matching(pattern: str, addresses: Iterable[str]) -> list[str]:
    if len(pattern) > MAX_PATTERN:
        raise NotewireError(f"An address pattern may have up to {MAX_PATTERN} characters.")
    parts = [_TOKEN.findall(part) for part in pattern.split("/")]
    if any(token in "[]{}" for tokens in parts for token in tokens if len(token) == 1):
        raise NotewireError("This address pattern has a bracket without its partner.")
    found = [names for names in (address.split("/") for address in addresses) if len(names) == len(parts)]
    for depth, tokens in enumerate(parts):
        accepted = {name for name in {names[depth] for names in found} if _matches(tokens, name)}
        found = [names for names in found if names[depth] in accepted]
    return ["/".join(names) for names in found]


def _matches(tokens: list[str], name: str) -> bool:
    places = {0}
    for token in tokens:
        if token[0] == "*":
            places = set(range(min(places), len(name) + 1))
        elif token[0] == "{":
            words = set(token[1:-1].split(","))
            places = {at + len(word) for at in places for word in words if name.startswith(word, at)}
        else:
            places = {at + 1 for at in places if at < len(name) and _admits(token, name[at])}
        if not places:
            return False
    return len(name) in places


def _admits(token: str, letter: str) -> bool:
    if token[0] != "[":
        return token in ("?", letter)
    negated, listed = token[1] == "!", token[1:-1].removeprefix("!")
    spans = re.findall(r"(.)(?:-(.))?", listed, re.DOTALL)  # a - at the end is itself
    return any(min(low, high or low) <= letter <= max(low, high or low) for low, high in spans) != negated
