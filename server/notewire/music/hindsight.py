# MOVED: music.hindsight -> music.offline
from notewire.music.offline import find_tempo_map  # noqa: F401
