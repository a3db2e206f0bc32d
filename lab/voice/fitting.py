# MOVED: lab.voice.fitting.Model -> lab.train.voice.model.VoiceModel
from lab.train.voice.model import VoiceModel as Model  # noqa: F401
