# MOVED: music.pulse -> music.beat_filter
from notewire.music.beat_filter import FASTEST, PLACES, SLOWEST, STRAY, TEMPO_STEPS  # noqa: F401
