"""What the tests of a running daemon share, beside lab.harness.daemon."""

import soundfile

from support.sounds import play


def recording(folder, notes, seconds, rate=16000, name="played.wav"):
    """A file of `sounds.play`, for (onset, duration, pitch) triples."""
    soundfile.write(path := folder / name, play(notes, seconds, rate), rate, subtype="FLOAT")
    return path


def assert_paired(notes):
    """Of the arguments of /note messages: each note-on is followed by exactly one note-off."""
    sounding = set()
    for pitch, velocity, channel, _ in notes:
        assert ((pitch, channel) in sounding) == (velocity == 0), f"note {pitch} came out of turn"
        sounding ^= {(pitch, channel)}
    assert notes and not sounding, f"{sounding} never ended"
