# MOVED: engines.sounds.verdicts -> engines.sounds.front_end
from notewire.engines.sounds.front_end import ClassTable as Panel  # noqa: F401
