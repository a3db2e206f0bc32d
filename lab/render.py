# MOVED: lab.render.HELD_OUT -> lab.synth.material.MEASURING_PIANO
from lab.synth.material import MEASURING_PIANO

HELD_OUT = MEASURING_PIANO
