"""The stream `expression` goes to those who name it, whatever else changes."""

import json

import numpy as np
import soundfile

from lab.harness.daemon import TIMEOUT_SECONDS
from notewire_client import Chroma, Client, Expression, Phrase
from support.command import notewire
from support.rig import Rig
from support.sounds import play

DUO = np.stack([play([(0.1, 3, pitch)], 1.5) for pitch in (60, 69)])


def test_only_the_player_who_is_asked_works_it_out_also_across_a_change_of_preset_and_a_mute():
    with Rig(players=["keys:1", "bar:2"], channels=2) as rig:
        port = rig.daemon.hub.port
        with Client(port=port, player="bar", streams=["expression", "music"], timeout=TIMEOUT_SECONDS) as client:
            client.get("focus")
            rig.hear(DUO[:, :8000])
            assert [player.expressive for player in rig.daemon.players.values()] == [False, True]
            client.set("mute", 1)
            events = list(client.events(seconds=0))
            assert {event.pitch for event in events if isinstance(event, Expression)} == {69}
            assert np.argmax([event.values for event in events if isinstance(event, Chroma)][-1]) == 9
            assert [event.pitch for event in events if isinstance(event, Phrase)] == [69]

            client.switch_preset("guitar")
            rig.hear(DUO[:, :8000])
            client.get("focus")
            kinds = {type(event) for event in client.events(seconds=0)}
            assert Chroma in kinds and Expression not in kinds
        assert rig.out.got("/bar/activations") and not rig.out.got("/bar/chroma")


def test_a_file_gets_the_streams_that_are_named(tmp_path):
    soundfile.write(take := tmp_path / "take.wav", DUO[0], 16000)

    def written(*flags):
        lines = notewire("transcribe", take, "--format", "jsonl", *flags).out.splitlines()
        return {json.loads(line)["address"].removeprefix("/notewire/") for line in lines}

    assert written() == {"note", "phrase"}
    assert written("--streams", "Expression, activations") == {"expression", "chroma", "activations"}
    assert (
        'Did you mean "expression"' in notewire("transcribe", take, "--format", "jsonl", "--streams", "expresion").err
    )
    assert "--streams is for JSON lines" in notewire("transcribe", take, "--streams", "notes").err
