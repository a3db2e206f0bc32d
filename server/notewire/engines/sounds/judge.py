# MOVED: engines.sounds.judge -> engines.sounds.classifier
from notewire.engines.sounds.classifier import LAYERS, ZONES, by_zone  # noqa: F401
