# MOVED: engines.sounds.evidence -> engines.sounds.matching
from notewire.engines.sounds.matching import CANDIDATES, FACTS, MAP_LIMIT, MAPS, PAST, worth_a_look  # noqa: F401
