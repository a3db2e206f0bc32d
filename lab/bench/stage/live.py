"""The Pd harmoniser example, live, in a virtual room, with the piano amplified or not: python -m lab stage-loop

A second patch in the same Pd is the pianist, the amplifier and the room, so that the loop is as short as a real one.
Pd plays the microphone and the feed into a PulseAudio null sink, which `notewire serve` captures.
"""

import time
from pathlib import Path

import numpy as np
import soundfile
import typer

from lab.harness.audio_servers import RATE, Pulse
from lab.harness.daemon import Daemon
from lab.harness.demo import demo_onsets
from lab.harness.measuring import header, row
from notewire.core.addresses import PORT
from notewire.core.folders import DEMO_CLIP
from notewire.dsp.spectrum.framer import resample
from notewire.io.audio.files import read_audio

_PATCHES = Path(__file__).parents[3] / "patches" / "pd"
_LEAD_IN = 2.0  # seconds before the pianist begins
_RINGING = 1.5  # seconds that the last notes and their answers may take
_AFTER = 4.0  # seconds of listening after that
_AMPLIFIER_MS = 6  # from the microphone to the feed
_AMPLIFIER_GAIN = 0.25  # into each side, which keeps the loop under howling at the usual `gain`
_FLIGHTS_MS = {"left": 12, "right": 19}
_CHANNELS = 4  # with three, ALSA has no position for the last, and PulseAudio fills it with the first
_TOLERANCE = 0.1  # seconds by which a note may be off, since it is dated by the wall clock
_REFLECTIONS = 60  # of each loudspeaker, which together are as loud as its direct sound
_REVERBERATION_MS = 600  # to fall by 60 dB


def _room(gain: float, amplified: bool, seconds: float) -> str:
    """A patch that catches the loudspeakers' two sides, and plays the microphone and both of them."""
    rng = np.random.default_rng(0)
    chains = [
        ["obj loadbang", f"obj delay {1000 * _LEAD_IN}", "obj tabplay~ piano", "obj throw~ microphone"],
        ["obj loadbang", "msg read -resize piano.wav piano", "obj soundfiler"],
        ["obj loadbang", f"obj delay {1000 * seconds}", r"msg \; pd quit"],
        ["obj table piano"],
        ["obj catch~ microphone", "obj send~ heard"],
        ["obj receive~ heard", "obj dac~ 1"],
        ["obj receive~ heard", "obj delwrite~ amplifier 20"],
    ]
    for channel, (side, flight) in enumerate(_FLIGHTS_MS.items(), 2):
        chains.append([f"obj catch~ {side}", f"obj send~ {side}-feed"])
        chains.append([f"obj receive~ {side}-feed", f"obj dac~ {channel}"])
        chains.append([f"obj receive~ {side}-feed", f"obj delwrite~ {side}-room {_REVERBERATION_MS}"])
        if amplified:
            chains.append(
                [f"obj delread~ amplifier {_AMPLIFIER_MS}", f"obj *~ {_AMPLIFIER_GAIN}", f"obj throw~ {side}"]
            )
        times = rng.uniform(3, _REVERBERATION_MS / 2, _REFLECTIONS)
        levels = rng.choice([-1, 1], _REFLECTIONS) * 10 ** (-3 * times / _REVERBERATION_MS)
        for late, level in [(0, 1), *zip(times, levels / np.linalg.norm(levels), strict=True)]:
            tap = f"obj delread~ {side}-room {flight + late:.2f}"
            chains.append([tap, f"obj *~ {gain * level:.5f}", "obj throw~ microphone"])
    boxes: list[str] = []
    cords = []
    for chain in chains:
        cords += [f"#X connect {box} 0 {box + 1} 0;" for box in range(len(boxes), len(boxes) + len(chain) - 1)]
        boxes += [f"#X {box.replace(' ', ' 0 0 ', 1)};" for box in chain]
    return "\n".join(["#N canvas 0 0 400 300 12;", *boxes, *cords, ""])


def _write_patches(folder: Path, port: int, room: str) -> None:
    """The example's [dac~] becomes an abstraction that throws its sound into the room."""
    for patch in _PATCHES.glob("*.pd"):
        text = patch.read_text().replace(str(PORT), str(port))
        (folder / patch.name).write_text(text.replace(" dac~;", " loudspeakers;"))
    sides = [f"#X obj {n} 0 inlet~;\n#X obj {n} 40 throw~ {side};" for n, side in enumerate(_FLIGHTS_MS)]
    cords = "#X connect 0 0 1 0;\n#X connect 2 0 3 0;\n"
    (folder / "loudspeakers.pd").write_text("\n".join(["#N canvas 0 0 400 300 12;", *sides, cords]))
    (folder / "room.pd").write_text(room)


def _trial(gain: float, amplified: bool, *flags: str) -> list[tuple[float, int]]:
    """Each note that was sent: when it began, in seconds from the end, and its pitch."""
    clip = resample(*read_audio(DEMO_CLIP), RATE)
    seconds = _LEAD_IN + len(clip) / RATE + _RINGING + _AFTER
    with Pulse(RATE, _CHANNELS) as pulse:
        soundfile.write(pulse.folder / "piano.wav", clip, RATE, "FLOAT")
        env = pulse.env | {"PULSE_SOURCE": "rig.monitor"}
        with Daemon("--input", "pulse", "--channel", 1, *flags, env=env) as daemon:
            _write_patches(pulse.folder, daemon.port, _room(gain, amplified, seconds))
            pd = "pd -nogui -noprefs -nomidi -nrt -noadc -alsa -alsaadd pulse -audiobuf 300"
            pd += f" -outchannels {_CHANNELS} -r {RATE}"
            patches = ("-open", pulse.folder / "room.pd", "-open", pulse.folder / "notewire-harmoniser.pd")
            pulse.run("env", "PULSE_SINK=rig", *pd.split(), *patches, "-send", "pd dsp 1").wait(5 * seconds)
            end = time.perf_counter()
            notes = [message for message in daemon.out.messages if message.address == "/note" and message.args[1]]
            return [(note.time - note.args[3] / 1000 - end, note.args[0]) for note in notes]


def _right(sent: list[tuple[float, int]], played: list[tuple[float, int]]) -> int:
    """How many of the notes that were played were sent, at the one shift in time that most of them agree on."""
    pairs = [(index, at - onset) for index, (onset, key) in enumerate(played) for at, pitch in sent if pitch == key]
    return max(len({index for index, gap in pairs if abs(gap - shift) < _TOLERANCE}) for _, shift in pairs)


def main(gain: float = 0.4, runs: int = 3) -> None:
    """`gain` is that of each loudspeaker's direct sound at the microphone. No two runs are quite alike."""
    played = demo_onsets()
    print(f"The pianist plays {len(played)} notes.")
    header("the patch, and serve", "the pianist's notes", "other notes", "after the pianist has stopped")
    for amplified in (True, False):
        for flags in [("--speakers", "2,3")] * runs + [()]:
            sent = _trial(gain, amplified, *flags)
            right = _right(sent, played)
            name = f"{'amplifies and ' * amplified}harmonises, {' '.join(flags) or 'no feed'}"
            row(name, [right, len(sent) - right, sum(at > -_AFTER for at, _ in sent)], 0)


if __name__ == "__main__":
    typer.run(main)
