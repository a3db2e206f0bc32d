# MOVED: lab.sampler -> lab.synth.sampler
from lab.synth.sampler import *  # noqa: F403
