import os
import tracemalloc

import numpy as np
import pytest
import soundfile

from notewire.core.errors import NotewireError
from notewire.io.audio.files import AudioFile, find_audio, read_audio
from support.sounds import play

RATE = 16000
MUSIC = [(0.2, 1.0, 60), (1.0, 1.0, 67), (2.0, 1.9, 52)]
CLEAN = play(MUSIC, 4)


def error_db(found, wanted):
    return 20 * np.log10((found - wanted).std() / wanted.std() + 1e-9)


@pytest.mark.parametrize(
    ("name", "subtype", "rate", "limit"),
    [
        ("a.wav", "PCM_U8", 8000, -15),
        ("a.wav", "PCM_16", 44100, -60),
        ("A.WAV", "PCM_24", 192000, -90),
        ("a.wav", "PCM_32", 96000, -90),
        ("a.wav", "FLOAT", 48000, -90),
        ("a.wav", "DOUBLE", 11025, -90),
        ("Pièce à l’étude 夜.aiff", "PCM_16", 22050, -60),
        ("a.flac", "PCM_24", 88200, -90),
        ("a.ogg", "VORBIS", 32000, -20),
        ("a.Mp3", "MPEG_LAYER_III", 44100, -25),
    ],
)
def test_every_format_gives_the_same_sound_at_the_same_time(tmp_path, name, subtype, rate, limit):
    audio = play(MUSIC[:1], 1.3, rate)
    soundfile.write(tmp_path / name, audio, rate, subtype)
    found, found_rate = read_audio(tmp_path / name)
    assert (found_rate, found.dtype, AudioFile(tmp_path / name).damage) == (rate, np.float32, None)
    assert error_db(found, audio) < limit


@pytest.mark.parametrize("gains", [(1, 1), (1, 0), (0, 1), (1, -1), (0, 0, 0, 0, 1, 0, 0, 0)], ids=str)
def test_silent_and_opposite_channels_cost_no_level(tmp_path, gains):
    hiss = np.random.default_rng(0).normal(0, 1e-5, (len(CLEAN), len(gains)))
    soundfile.write(tmp_path / "a.wav", CLEAN[:, None] * gains + hiss, RATE, "FLOAT")
    found = read_audio(tmp_path / "a.wav")[0]
    assert min(error_db(found, CLEAN), error_db(-found, CLEAN)) < -50


def test_different_sounds_on_two_sides_are_both_kept(tmp_path):
    other = play([(0.5, 2, 72)], 4)
    soundfile.write(tmp_path / "a.wav", np.column_stack([CLEAN, other]), RATE, "FLOAT")
    assert error_db(read_audio(tmp_path / "a.wav")[0], (CLEAN + other) / 2) < -90


def test_one_short_note_in_a_long_file_still_decides_the_mix(tmp_path):
    audio = play([(101.0, 0.3, 60)], 400, 8000)
    soundfile.write(tmp_path / "a.flac", np.column_stack([audio, -audio]), 8000)
    assert read_audio(tmp_path / "a.flac")[0].std() == pytest.approx(audio.std(), rel=0.01)


def test_a_channel_can_be_chosen_and_a_missing_one_is_named(tmp_path):
    channels = np.random.default_rng(0).normal(0, 0.1, (len(CLEAN), 6))
    channels[:, 4] = CLEAN
    soundfile.write(tmp_path / "a.wav", channels, RATE, "FLOAT")
    assert np.array_equal(np.concatenate(list(AudioFile(tmp_path / "a.wav", 5).blocks())), CLEAN)
    for missing in (0, 7):
        with pytest.raises(NotewireError, match=f"has 6 channels, so --channel {missing} does not exist"):
            AudioFile(tmp_path / "a.wav", missing)


@pytest.mark.parametrize("size", [1, 480, 4096, 10000, 10**6])
def test_blocks_have_the_size_asked_for_and_stop_on_time(tmp_path, size):
    soundfile.write(tmp_path / "a.wav", CLEAN, RATE, "FLOAT")
    blocks = list(AudioFile(tmp_path / "a.wav").blocks(size, seconds=1.5))
    assert all(len(block) == size for block in blocks[:-1])
    assert np.array_equal(np.concatenate(blocks), CLEAN[: 3 * RATE // 2])


@pytest.mark.parametrize("suffix", ["wav", "aiff", "flac", "ogg", "mp3"])
def test_a_truncated_file_gives_its_beginning_and_says_so(tmp_path, suffix):
    path, audio = tmp_path / f"a.{suffix}", np.tile(CLEAN, 3)
    soundfile.write(path, audio, RATE)
    os.truncate(path, path.stat().st_size * 6 // 10)
    file = AudioFile(path)
    found = np.concatenate(list(file.blocks()))
    assert 3 * RATE < len(found) < 9 * RATE
    assert error_db(found, audio[: len(found)]) < -20
    assert f"cut short or damaged: only its first {len(found) / RATE:.1f} s" in file.damage


def test_a_wav_whose_recorder_died_before_writing_its_length_is_read_whole(tmp_path):
    soundfile.write(tmp_path / "a.wav", CLEAN, RATE)
    data = bytearray((tmp_path / "a.wav").read_bytes())
    data[4:8], data[40:44] = (8).to_bytes(4, "little"), bytes(4)
    (tmp_path / "a.wav").write_bytes(data)
    assert len(read_audio(tmp_path / "a.wav")[0]) == len(CLEAN)


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("a.wav", b"", "is empty"),
        ("a.wav", b"RIFF\0\0", "cut short, damaged or not audio"),
        ("a.m4a", b"\0\0\0\x20ftypM4A ", "not in a format that notewire reads"),
        ("a.raw", b"\1\2\3\4", "not in a format that notewire reads"),
        ("a.wav", None, "No such file"),
    ],
)
def test_an_unreadable_file_is_named_with_its_cause(tmp_path, name, content, cause):
    if content is not None:
        (tmp_path / name).write_bytes(content)
    with pytest.raises(NotewireError, match=f"{name}.*{cause}"):
        AudioFile(tmp_path / name)


def test_a_header_without_samples_holds_no_audio(tmp_path):
    soundfile.write(tmp_path / "a.wav", np.zeros(0), RATE)
    with pytest.raises(NotewireError, match="holds no audio"):
        AudioFile(tmp_path / "a.wav")


def test_nan_and_infinite_samples_become_silence(tmp_path):
    soundfile.write(tmp_path / "a.wav", np.array([[0.5, 0.5], [np.nan, np.inf], [-0.5, -0.5]]), RATE, "FLOAT")
    assert read_audio(tmp_path / "a.wav")[0].tolist() == [0.5, 0, -0.5]


def test_an_hour_is_streamed(tmp_path):
    with soundfile.SoundFile(tmp_path / "hour.flac", "w", 8000, 1) as file:
        for _ in range(60):
            file.write(np.zeros(8000 * 60, np.int16))
    # soundfile builds a name for each read, so now and then Python makes its large table of names anew.
    not_interning = tracemalloc.Filter(False, soundfile.__file__, domain=0)  # its arrays are in another domain
    tracemalloc.start()
    try:
        samples = peak = 0
        for number, block in enumerate(AudioFile(tmp_path / "hour.flac").blocks()):
            samples += len(block)
            if number % 100 == 0:
                held = tracemalloc.take_snapshot().filter_traces([not_interning])
                peak = max(peak, sum(trace.size for trace in held.traces))
    finally:
        tracemalloc.stop()
    assert samples == 8000 * 3600
    assert 0 < peak < 2**20


def test_folders_are_searched_without_their_clutter(tmp_path):
    wanted = ["C4.WAV", "loud/D4.flac"]
    for name in [*wanted, ".DS_Store", "._C4.WAV", "notes.txt", "__MACOSX/C4.wav", ".cache/E4.wav"]:
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).touch()
    assert find_audio([tmp_path, tmp_path / "C4.WAV"]) == [tmp_path / name for name in wanted]
