# MOVED: lab.noises -> lab.synth.empty_room
from lab.synth.empty_room import *  # noqa: F403
