"""Each small network of the product against its PyTorch twin. The tracker's is in test_tracker_training.py."""

import numpy as np
import pytest

pytest.importorskip("torch", reason="the twins need PyTorch, which the training extra installs")

import torch

from lab.train.music.models import AccentModel, ChordModel
from lab.train.sounds.models import ClassifierModel, OnsetModel
from lab.train.tracker.model import TrackerModel
from lab.train.voice.model import VoiceModel
from notewire.engines.sounds import network as onsets
from notewire.engines.sounds.classifier import SoundClassifier, by_zone
from notewire.engines.sounds.features import OnsetFeatures, peak_of
from notewire.engines.sounds.matching import FACTS, MAPS, MatchFeatures
from notewire.engines.sounds.spectrum import SIZE
from notewire.engines.voice import network as voice
from notewire.music import network as music
from notewire.music.voicing import FROM_EACH_ROOT
from notewire.presets import load_preset

FRAMES = 80  # more than any of them looks back without a recurrent state


def bundled(name):
    if name == "music":
        return music.bundled_weights()
    return {
        key: x[:1] if key.startswith("onsets.") else x for key, x in load_preset(name).weights.items()
    }  # one member


def twin(model, name):
    """The model with the bundled weights, and what it exports."""
    model.load_exported(bundled(name))
    return model.eval().requires_grad_(False), {key: x.astype(np.float32) for key, x in model.export().items()}


def noise(*shape):
    return np.random.default_rng(0).random(shape, np.float32)


def assert_close(found, expected):
    assert np.std(expected) > 0.01
    np.testing.assert_allclose(found, expected, rtol=1e-3, atol=1e-3)


@pytest.mark.parametrize(
    ("make", "name"),
    [
        (lambda: TrackerModel(range(21, 109)), "piano"),
        (OnsetModel, "sounds"),
        (ClassifierModel, "sounds"),
        (VoiceModel, "voice"),
        (ChordModel, "music"),
        (AccentModel, "music"),
    ],
)
def test_a_twin_takes_up_the_bundled_weights_and_gives_them_back(make, name):
    given, (_, exported) = bundled(name), twin(make(), name)
    assert exported
    for key, values in exported.items():
        np.testing.assert_array_equal(values, given[key], err_msg=key)


def test_the_onset_network():
    model, weights = twin(OnsetModel(), "sounds")
    patches = noise(FRAMES, SIZE) * noise(FRAMES, 1) ** 8
    features = OnsetFeatures().extract(patches)
    odds, age, strength = np.split(model(torch.from_numpy(features)[None])[0].numpy(), 3, axis=1)
    network = onsets.OnsetNetwork(weights)
    found = [np.concatenate(part) for part in zip(network.read(patches[:33]), network.read(patches[33:]), strict=True)]
    plain = np.arange(onsets.KINDS) != onsets.DRUMS.index(45)  # the product lowers the toms' odds afterwards
    assert_close(found[0][:, plain], odds[:, plain])
    assert_close(found[1] / onsets.OLDEST, age)
    assert_close(np.log2(found[2] / peak_of(features)[:, None]), strength)


def test_the_classifier_whose_twin_is_padded_with_absent_candidates():
    model, weights = twin(ClassifierModel(), "sounds")
    maps, facts = noise(5, MAPS, SIZE) - 0.5, noise(5, FACTS)
    expected = model(
        torch.from_numpy(by_zone(maps))[None], torch.from_numpy(facts)[None], torch.tensor([[1, 1, 1, 0, 0]])
    )
    assert_close(
        SoundClassifier(weights).odds(
            MatchFeatures(np.arange(3), np.arange(3), maps[:3], facts[:3], np.ones(3), np.zeros(3))
        ),
        expected[0, :3].numpy(),
    )


def test_the_voice_network():
    model, weights = twin(VoiceModel(), "voice")
    features, network = noise(FRAMES, 1, model.embed.in_features), voice.VoiceNetwork(weights)
    expected = model(torch.from_numpy(features))[:, 0]
    expected[:, : voice.SOUNDING + 1].sigmoid_()
    assert_close([network.step(row[0]).copy() for row in features], expected.numpy())


def test_the_accent_network():
    model, weights = twin(AccentModel(), "music")
    features, network = noise(FRAMES, 1, model.entry.in_features), music.MusicNetwork(weights, "accents")
    assert_close([network.step(row).copy() for row in features], model(torch.from_numpy(features)).numpy())


def test_the_chord_network_from_each_root():
    model, weights = twin(ChordModel(), "music")
    features, network = noise(FRAMES, 1, model.entry.in_features), music.MusicNetwork(weights, "chords", lanes=12)
    found = [network.step(row[0][FROM_EACH_ROOT]).copy() for row in features]
    assert_close(found, model(torch.from_numpy(features))[:, 0].numpy())
