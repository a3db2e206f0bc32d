"""Clips of real and made-up singing in rooms, and of talk and noises, with their features and targets."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from lab.synth.material import Material
from lab.synth.noise import record
from lab.synth.rooms import Room
from lab.synth.signals import gain
from lab.synth.voice.singing import Singer, Sung, loudness, syllables_of
from lab.synth.voice.vocoder import HOP, VocoderFrames, analyse, frames_of, synthesise
from lab.train.voice.takes import excerpts, labelled, takes
from notewire.core.arrays import Matrix, Samples
from notewire.engines.voice.features import CLARITY, CLEAR, PITCH, VoiceFeatures
from notewire.engines.voice.network import AGES, LOG_ERROR, MEANT, NOW, SOUNDING, SOUNDING_LAG

FRAMES = 1000
_REAL = 0.6  # the share of clips with real singing
_TALK = 0.07  # the share of clips with only talk
_NOISES = 0.03  # the share of clips with only noises
_DISTANT_TALK = 0.15  # the share of clips with talk in the background
_FEWEST_SYLLABLES = 8  # of a speaker who is to sing
_AUDIBLE = 22.0  # decibels under its note, at which a voice still counts as sounding
_ASTRAY = 3.5  # semitones: where the measured pitch is further from the truth, the network is not asked to mend it


class SungClip(NamedTuple):
    audio: Samples
    notes: list[Sung]
    voice: VocoderFrames | None  # None if nobody sings
    talk: bool


def clips(material: Material, rng: Generator) -> Iterator[SungClip]:
    """Half of the talk goes through the vocoder, so that the vocoder's sound tells the network nothing."""
    spoken, real = material.speech(), excerpts(takes(material), FRAMES, rng)
    speakers = [analyse(speech) for speech in spoken]
    singers = [found for found in map(syllables_of, speakers) if len(found) >= _FEWEST_SYLLABLES]
    noises, rooms = material.noises("noises/stage"), material.rooms()

    def talk() -> Samples:
        speaker = rng.integers(len(speakers))
        speech = synthesise(speakers[speaker], rng) if rng.random() < 0.5 else spoken[speaker]
        return np.resize(speech / speech.std(), FRAMES * HOP)

    while True:
        kind, voice = rng.random(), None
        notes: list[Sung] = []
        if kind < _TALK:
            audio = talk()
        elif kind < _TALK + _NOISES:
            audio = np.resize(np.concatenate([noises[n] for n in rng.integers(len(noises), size=8)]), FRAMES * HOP)
        elif kind < _TALK + _NOISES + _REAL:
            take = next(real)
            audio, (voice, notes) = take.audio, labelled(take)
        else:
            voice, notes = Singer(singers[rng.integers(len(singers))], FRAMES, rng).sing()
            audio = synthesise(voice, rng)
        audio = audio / audio.std()
        if rng.random() < _DISTANT_TALK:
            audio += talk() * gain(rng.uniform(-35, -15))
        close = gain(rng.uniform(-14, 0))  # a singer's microphone is near, so it gets little of the room
        audio = (1 - close) * audio + close * Room(rng, measured=rooms, dry=0.3).hear(audio)
        yield SungClip(record(rng, 0.04 * audio / audio.std())[0], notes, voice, kind < _TALK)


def features_and_targets(clip: SungClip) -> tuple[Matrix, Matrix]:
    """The features of each frame, and the outputs that are wanted of it. NaN is not scored."""
    features, readings = VoiceFeatures().extract(frames_of(clip.audio))
    targets = np.zeros((FRAMES + AGES, LOG_ERROR), np.float32)
    targets[:, [NOW, MEANT]] = np.nan
    if clip.talk:  # it has no onsets. Were it taught not to sound either, a lively singer's notes would be cut short
        targets[:, SOUNDING] = np.nan
    if clip.voice is not None and clip.notes:
        levels, ages = loudness(clip.voice.envelopes), np.arange(AGES)
        ends = [*(note.onset for note in clip.notes[1:]), FRAMES]
        for (onset, offset, pitch), end in zip(clip.notes, ends, strict=True):
            audible = (clip.voice.voicing[onset:end] > 0.5) & (
                levels[onset:end] > levels[onset:offset].max() - _AUDIBLE
            )
            targets[onset + SOUNDING_LAG : end + SOUNDING_LAG, SOUNDING] = audible
            targets[onset + ages, ages] = 1
            targets[onset + 3 : min(offset, end), MEANT] = pitch
        targets[: FRAMES - 1, NOW] = np.where(clip.voice.voicing[1:] > 0.5, clip.voice.pitches[1:], np.nan)
    targets = targets[:FRAMES]
    for column in (NOW, MEANT):
        targets[:, column] -= readings[:, PITCH]
        targets[(readings[:, CLARITY] <= CLEAR) | (np.abs(targets[:, column]) > _ASTRAY), column] = np.nan
    return features, targets
