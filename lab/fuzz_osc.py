# MOVED: lab.fuzz_osc -> lab.bench.fuzz_osc
from lab.bench.fuzz_osc import *  # noqa: F403
