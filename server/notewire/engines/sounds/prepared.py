# MOVED: engines.sounds.prepared -> engines.sounds.front_end
from notewire.engines.sounds.front_end import sound_tables as prepared  # noqa: F401
