"""The one exception that users see."""

from collections.abc import Iterable
from difflib import get_close_matches


class NotewireError(Exception):
    """Something the user can mend. The message is one sentence that names the cause."""


def suggest(word: str, known: Iterable[str]) -> str:
    """The sentence that follows a complaint about an unknown name: the nearest one, or else all of them."""
    names = sorted(known)
    nearest = get_close_matches(word[:64].lower(), names, n=1)
    return f'Did you mean "{nearest[0]}"?' if nearest else f"Choose from: {', '.join(names)}."
