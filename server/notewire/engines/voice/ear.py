# MOVED: engines.voice.ear -> engines.voice.features
from notewire.engines.voice.features import CLARITY, CLEAR, FEATURES, LENGTH, PITCH, RATE, VoiceFeatures  # noqa: F401

Ear = VoiceFeatures
