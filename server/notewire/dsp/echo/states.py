"""What bleed removal is doing for one microphone: a fixed word, and a sentence if there is more to tell."""

from typing import NamedTuple


class RemovalState(NamedTuple):
    word: str  # public: idle, learning, removing or bypassed
    reason: str = ""


IDLE = RemovalState("idle")  # no loudspeaker or other player has been heard in this microphone
LEARNING = RemovalState("learning")
REMOVING = RemovalState("removing")
