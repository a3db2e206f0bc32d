"""What bleed removal is doing for one microphone: a fixed word, and a sentence if there is more to tell."""

from typing import NamedTuple


class RemovalState(NamedTuple):
    word: str  # public: idle, learning, removing or bypassed
    reason: str = ""


IDLE = RemovalState("idle")  # no loudspeaker or other player has been heard in this microphone
LEARNING = RemovalState("learning")
REMOVING = RemovalState("removing")
PLAYER_IN_FEED = RemovalState(
    "bypassed",
    "The loudspeakers' feed holds this microphone's own sound and little else, so nothing is taken out. If they play "
    "more than that, check that the feed has all of it, and that it does not arrive later than the sound.",
)
