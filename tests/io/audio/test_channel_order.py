"""Vorbis and Opus store three to eight channels in an order of their own."""

import av
import numpy as np
import pytest
import soundfile

from notewire.io.audio.files import AudioFile

RATE = 48000
LAYOUTS = {3: "3.0", 4: "quad", 5: "5.0", 6: "5.1", 7: "6.1", 8: "7.1"}


def tones(channels):
    """Channel n has 20 + 10 n Hz, which is low enough for the channel that encoders take for a subwoofer's."""
    hertz = 30 + 10 * np.arange(channels)
    return (0.3 * np.sin(2 * np.pi * np.arange(RATE // 2)[:, None] * hertz / RATE)).astype(np.float32)


def by_ffmpeg(path, audio, family="1"):
    layout = LAYOUTS[audio.shape[1]]
    with av.open(str(path), "w", "ogg") as container:
        stream = container.add_stream("libopus", RATE, {"mapping_family": family}, layout=layout)
        frame = av.AudioFrame.from_ndarray(audio.reshape(1, -1), "flt", layout)
        frame.sample_rate, frame.pts = RATE, 0
        container.mux([*stream.encode(frame), *stream.encode(None)])


def order(path):
    file = AudioFile(path)
    audio = next(file.channel_blocks(file.inputs, RATE))[: RATE // 2]
    return [round((2 * peak - 20) / 10) for peak in np.abs(np.fft.rfft(audio, axis=0)).argmax(axis=0)]


@pytest.mark.parametrize("joined", [False, True], ids=["by libsndfile", "by FFmpeg"])
@pytest.mark.parametrize("channels", LAYOUTS)
@pytest.mark.parametrize(
    "write",
    [
        by_ffmpeg,
        lambda path, audio: by_ffmpeg(path, audio, family="255"),
        lambda path, audio: soundfile.write(path, audio, RATE, "VORBIS"),
        lambda path, audio: soundfile.write(path, audio, RATE, "OPUS"),
    ],
    ids=["FFmpeg's Opus", "discrete Opus", "libsndfile's Vorbis", "libsndfile's Opus"],
)
def test_channels_come_back_as_they_went_in(tmp_path, write, channels, joined):
    write(path := tmp_path / "band.ogg", tones(channels))
    path.write_bytes(path.read_bytes() * (1 + joined))
    assert order(path) == list(range(1, channels + 1))
