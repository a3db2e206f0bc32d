"""What the tests of a running daemon share, beside lab.harness.daemon."""

import soundfile

from lab.harness import daemon, processes
from support.sounds import play

# MOVED: support.daemon -> lab.harness.daemon
LOOPBACK, Daemon, Listener = daemon.LOOPBACK, daemon.Daemon, daemon.Listener
free_port, osc = daemon.free_port, daemon.osc
PATIENCE = daemon.TIMEOUT_SECONDS  # MOVED: support.daemon.PATIENCE -> lab.harness.daemon.TIMEOUT_SECONDS
children_of, is_running = processes.children_of, processes.is_running  # MOVED: support.daemon -> lab.harness.processes


def until(condition, what="a condition", patience=PATIENCE):  # MOVED: -> lab.harness.daemon.until(timeout=)
    return daemon.until(condition, what, patience)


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
