# MOVED: lab.measuring -> lab.harness.measuring
from lab.harness.measuring import *  # noqa: F403
