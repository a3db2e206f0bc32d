"""A file is read whole, whatever its header says, or else `damage` tells what is missing."""

import io
import os
import subprocess
import sys
import threading
from functools import cache

import av
import numpy as np
import pytest
import soundfile

from notewire.core.errors import NotewireError
from notewire.io.audio.files import AudioFile, find_audio
from support.sounds import play

RATE, SECONDS = 16000, 2
LOSSLESS = ["WAV", "RF64", "W64", "AIFF", "CAF", "AU", "FLAC"]
ENCODED = {  # container, codec, the container's options
    "m4a": ("ipod", "aac", {}),
    "Apple Lossless": ("ipod", "alac", {}),
    "fragmented mp4": ("mp4", "aac", {"movflags": "empty_moov", "frag_duration": "200000"}),
    "webm": ("webm", "libopus", {}),
    "wma": ("asf", "wmav2", {}),
    "aac": ("adts", "aac", {}),
    "mp3 with no length": ("mp3", "libmp3lame", {"write_xing": "0"}),
}


@cache
def music(rate=RATE):
    return play([(0.2, 0.7, 60), (1.0, 0.9, 67)], SECONDS, rate)


@cache
def recording(kind, rate=RATE, channels=1):
    file, audio = io.BytesIO(), np.tile(music(rate), (channels, 1))
    if kind not in ENCODED:
        soundfile.write(file, audio.T, rate, format=kind)
        return file.getvalue()
    container, codec, options = ENCODED[kind]
    with av.open(file, "w", container, options=options) as output:
        stream = output.add_stream(codec, rate, layout="mono", bit_rate=48000)
        frame = av.AudioFrame.from_ndarray(audio, "fltp", "mono")
        frame.sample_rate, frame.pts = rate, 0
        output.mux([*stream.encode(frame), *stream.encode(None)])
    return file.getvalue()


@pytest.fixture
def read(tmp_path):
    def read(content):
        (tmp_path / "take").write_bytes(content)
        file = AudioFile(tmp_path / "take")
        duration, audio = file.duration, np.concatenate(list(file.blocks()))
        assert file.damage or duration == len(audio) / file.rate
        return audio, file.damage

    return read


def attack(audio, after=0.0):
    start = round(after * RATE)
    return (start + np.argmax(np.abs(audio[start:]) > 0.03)) / RATE


@pytest.mark.parametrize("kind", ["m4a", "Apple Lossless", "webm"])
def test_a_phones_formats_are_read_in_time_whatever_their_name(read, kind):
    audio, damage = read(recording(kind))
    step = 3 if kind == "webm" else 1  # Opus decodes at 48 kHz
    assert damage is None
    assert np.corrcoef(audio[::step][: len(music()) - 100], music()[:-100])[0, 1] > 0.9


@pytest.mark.parametrize("kind", [*LOSSLESS, "OGG", "MP3", *ENCODED])
def test_joined_files_are_read_to_the_end(read, kind):
    one, (both, damage) = read(recording(kind))[0], read(recording(kind) * 2)
    assert damage is None
    assert len(both) == pytest.approx(2 * len(one), rel=0.03)
    assert both[len(both) // 2 :].std() == pytest.approx(music().std(), rel=0.15)


def test_joined_files_may_differ_in_format_rate_and_channels(read):
    audio, damage = read(recording("FLAC") + recording("WAV", 22050, 2) + recording("MP3", 44100))
    assert damage is None
    assert [attack(audio, after) for after in (0, 2, 4)] == pytest.approx([0.2, 2.2, 4.2], abs=0.005)


def test_a_variable_rate_mp3_with_no_length_is_read_to_the_end(read):
    loud_then_silent = np.r_[np.random.default_rng(0).normal(0, 0.2, RATE), np.zeros(4 * RATE), music()]
    soundfile.write(file := io.BytesIO(), loud_then_silent, RATE, format="MP3", bitrate_mode="VARIABLE")
    audio, damage = read(file.getvalue().replace(b"Xing", bytes(4), 1))
    assert damage is None and attack(audio, 2) == pytest.approx(5.2, abs=0.15)


@pytest.mark.parametrize("share", [0, 0.3])
@pytest.mark.parametrize("kind", LOSSLESS[:-1])
def test_a_recorder_that_died_has_its_file_read_whole(read, kind, share):
    soundfile.write(early := io.BytesIO(), music()[: round(share * len(music()))], RATE, format=kind)
    header = len(recording(kind)) - 2 * len(music())
    audio, damage = read(early.getvalue()[:header] + recording(kind)[header:])
    assert damage is None and audio == pytest.approx(music(), abs=1e-4)


@pytest.mark.parametrize("samples", [0, 5000])
def test_a_flac_with_an_early_length_is_read_whole(read, samples):
    content = recording("FLAC")
    audio, damage = read(content[:22] + samples.to_bytes(4) + content[26:])
    assert damage is None and len(audio) == len(music())


@pytest.mark.parametrize(
    "tail",
    [b"LIST" + (2000).to_bytes(4, "little") + b"x" * 2000, b"ID3\3\0\0\0\0\x10\0" + b"x" * 2048, b"TAG" + b"x" * 125],
    ids=["chunk", "ID3v2", "ID3v1"],
)
def test_tags_after_the_samples_are_not_sound(read, tail):
    audio, damage = read(recording("WAV") + tail)
    assert damage is None and len(audio) == len(music())


@pytest.mark.parametrize("kind", ["RF64", "W64", "AU", "CAF", "webm", "wma", "fragmented mp4"])
def test_a_cut_file_says_so(read, kind):
    assert "damaged" in read(recording(kind)[: len(recording(kind)) * 6 // 10])[1]


def test_what_follows_damage_is_read_and_stays_in_time(read):
    content = bytearray(recording("FLAC"))
    content[len(content) // 4 : len(content) // 4 + 50] = bytes(50)
    audio, damage = read(content)
    assert "some sound is missing" in damage
    assert audio[RATE:] == pytest.approx(music()[RATE:], abs=1e-4)


def test_bytes_that_are_left_over_are_reported(read):
    assert "3,000 bytes that cannot be decoded" in read(recording("OGG") + b"xyz" * 1000)[1]


def test_a_playlist_opens_no_other_file(tmp_path, read, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "other.wav").write_bytes(recording("WAV"))
    with pytest.raises(NotewireError, match="not audio"):
        read(b"ffconcat version 1.0\nfile other.wav\n")


def test_a_folder_is_searched_by_content(tmp_path):
    wanted = {"memo": recording("m4a"), "take.001": recording("WAV"), "voice.dat": recording("aac")}
    others = {"labels.csv": "onset".encode("utf-16"), "photo.heic": b"\0\0\0\x18ftypheic", "a.mid": b"MThd"}
    for name, content in (wanted | others).items():
        (tmp_path / name).write_bytes(content)
    assert [path.name for path in find_audio([tmp_path])] == list(wanted)


def test_a_named_pipe_can_be_read_twice(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    threading.Thread(target=pipe.write_bytes, args=(recording("m4a"),), daemon=True).start()
    assert [round(AudioFile(pipe).duration) for _ in range(2)] == [SECONDS] * 2


def test_standard_input_is_read_and_plain_files_leave_pyav_unloaded(tmp_path):
    for kind in ("FLAC", "OGG", "MP3", "AIFF"):
        (tmp_path / kind).write_bytes(recording(kind))
    script = (
        "import sys; from notewire.io.audio.files import *;"
        "print(*(len(read_audio(path)[0]) for path in find_audio(sys.argv[1:])), 'av' in sys.modules)"
    )
    done = subprocess.run([sys.executable, "-c", script, "-", tmp_path], input=recording("WAV"), capture_output=True)
    assert done.stdout.decode().split() == [str(len(music()))] * 5 + ["False"], done.stderr


@pytest.mark.parametrize("container", ["ipod", "matroska"])
def test_a_title_that_is_not_utf_8_does_not_keep_a_file_from_being_read(read, container):
    with av.open(file := io.BytesIO(), "w", container) as output:
        stream = output.add_stream("aac", RATE, layout="mono")
        output.metadata["title"] = stream.metadata["title"] = "Prxlude"
        frame = av.AudioFrame.from_ndarray(music(RATE)[None], "fltp", "mono")
        frame.sample_rate, frame.pts = RATE, 0
        output.mux([*stream.encode(frame), *stream.encode(None)])
    assert b"Prxlude" in file.getvalue()
    audio, damage = read(file.getvalue().replace(b"Prxlude", "Prélude".encode("latin-1")))
    assert not damage and np.array_equal(audio, read(file.getvalue())[0])
