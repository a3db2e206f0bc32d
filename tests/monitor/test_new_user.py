"""From a plain `notewire serve` to the encore on a phone, with a real capture device and no terminal."""

import re
from contextlib import closing

import numpy as np
import soundfile
from scipy.signal import lfilter

from lab.harness.audio_servers import RATE
from lab.harness.daemon import Daemon
from notewire.core.folders import DEMO_BAND
from notewire.io.config import load_settings
from support.monitored import tap
from support.pulse import Pulse

PIECES = {"Canon": "0.4", "Op. 2: Air": "0.5", "Gigue": "0.6"}  # each with the piano's threshold


def loudspeaker_alone(path):
    feed = np.random.default_rng(0).normal(0, 0.05, 30 * RATE)
    feed = lfilter([0.3], [1, -0.9], feed)  # most of its power where music has it
    soundfile.write(path, np.column_stack([*(0.3 * np.roll(feed, 300 * n) for n in (1, 2, 3)), feed]), RATE)
    return path


def test_a_new_user_sets_up_a_trio_with_a_feed_checks_the_sound_and_plays_a_set(phone, expect, tmp_path):
    page = phone
    with closing(Pulse(channels=4)) as pulse, Daemon(monitor=True, env=pulse.env) as daemon:
        page.goto(f"http://127.0.0.1:{daemon.port}/")
        expect(page.locator("#no-input")).to_be_visible()
        pulse.start()
        tap(page, "Look again")
        page.get_by_label("Audio input").select_option("pulse, ALSA")
        expect(page.locator("#input")).to_have_text("pulse")

        for name, channel, instrument in (("fiddle", "2", "violin"), ("kit", "3", "drums")):
            page.get_by_label("Player’s name").fill(name)
            page.get_by_label("Player’s channel").select_option(channel)
            page.get_by_label("Player’s instrument").select_option(instrument)
            tap(page, "Add player")
            expect(page.locator("#line-up")).to_contain_text(f"{name}{instrument}, channel {channel}")

        tap(page, "Show", "tab")
        tap(page, "Start the soundcheck")
        expect(page.locator("#check-players button")).to_have_text(["piano", "fiddle", "kit", "Speakers", "Save"])
        tap(page, "Speakers")
        tap(page, "Feed on channel 4")
        expect(page.locator("#check-findings")).to_contain_text("Nothing comes in on channel 4")
        loudspeaker = pulse.play(loudspeaker_alone(tmp_path / "speaker.wav"))
        expect(page.locator("#check-findings")).to_contain_text("The feed comes in on channel 4")
        expect(page.locator("#check-findings")).to_contain_text(re.compile(r"\d+ dB of the loudspeakers are taken out"))
        loudspeaker.kill()
        mark, band = daemon.out.mark(), pulse.play(DEMO_BAND)
        for player, pitch in (("piano", 62), ("fiddle", 76), ("kit", 38)):
            daemon.out.wait(f"/{player}/note", pitch, since=mark)
        band.kill()
        tap(page, "Next")
        page.get_by_label("Soundcheck’s name").fill("Town hall")
        tap(page, "Save and finish")
        expect(page.locator("#soundcheck")).to_be_hidden()

        tap(page, "piano")
        for piece, threshold in PIECES.items():
            tap(page, "Controls", "tab")
            page.locator("#param-threshold").fill(threshold)
            page.locator("#param-threshold").press("Enter")
            tap(page, "Show", "tab")
            page.get_by_label("Scene name").fill(piece)
            tap(page, "Save scene")
            page.get_by_label("Scene to add").select_option(piece)
            tap(page, "Add to list")
            expect(page.locator("#setlist")).to_contain_text(piece)
        tap(page, "Move Gigue up")
        expect(page.locator("#setlist span")).to_have_text(["1Canon", "2Gigue", "3Op. 2: Air"])
        tap(page, "Canon")

        tap(page, "Stage")
        for piece in ("Gigue", "Op. 2: Air"):
            tap(page, f"Next: {piece}")
            expect(page.locator("#scene")).to_have_text(piece)
            assert f"{daemon.out.ask('/piano/param/threshold')[0]:.1f}" == PIECES[piece]
        page.goto("about:blank")
    hall = load_settings(config="Town hall")
    assert (hall.serve["input"], hall.speakers, len(hall.players)) == ("pulse, ALSA", (4,), 3)
