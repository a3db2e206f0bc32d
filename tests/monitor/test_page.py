"""The page in Chromium, on a daemon in this process. Its input stops after each `hear`, so notes stay held."""

import re
import threading
from contextlib import contextmanager

import numpy as np
import pytest

from lab.harness.daemon import TIMEOUT_SECONDS, free_port, until
from notewire.core.folders import user_folder
from notewire.presets import load_preset
from support.bowed import Bowed, bow
from support.hits import take
from support.monitored import DUO, PHONE, Monitored, tap
from support.sounds import beeps, play

MARKUP = "<img src=x onerror=alert(1)>"
PIANO = load_preset().params


@pytest.fixture
def visit(phone, expect):
    """Opens a new daemon's page. Every test also checks that it raises nothing and fetches from that daemon alone."""

    @contextmanager
    def visit(**flags):
        faults, fetched = [], []
        watchers = {"pageerror": lambda error: faults.append(error), "request": lambda r: fetched.append(r.url)}
        with Monitored(**flags) as rig:
            for event, watcher in watchers.items():
                phone.on(event, watcher)
            try:
                phone.goto(f"http://{rig.place}/")
                expect(phone.locator("#input")).to_have_text("test")
                yield rig, phone
                assert phone.evaluate("document.documentElement.scrollWidth") <= PHONE["viewport"]["width"]
            finally:
                phone.goto("about:blank")
                for event, watcher in watchers.items():
                    phone.remove_listener(event, watcher)
        assert not faults and all(url.startswith(f"http://{rig.place}/") for url in fetched)

    return visit


def swipe(page, target, across, down, start=0.5):
    """A finger that lands on `target`, the share `start` of the way along it."""
    target.evaluate("node => node.scrollIntoView({block: 'center'})")
    box = target.bounding_box()
    x, y = box["x"] + start * box["width"], box["y"] + box["height"] / 2
    screen = page.context.new_cdp_session(page)
    for kind, share in [("touchStart", 0), *(("touchMove", step / 4) for step in (1, 2, 3, 4, 4))]:
        point = {"x": x + share * across, "y": y + share * down}
        screen.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": [point]})
    screen.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})
    screen.detach()


def note_heights(page):
    """As shares of the roll from its top, where it shows a note's colour."""
    script = """roll => {
        const width = roll.width - 50, pixels = roll.getContext("2d").getImageData(0, 0, width, roll.height).data;
        const rows = new Set();
        for (let i = 0; i < pixels.length; i += 4) if (pixels[i] > 200) rows.add(Math.floor(i / 4 / width));
        return [...rows].map(row => (row + 0.5) / roll.height);
    }"""
    return page.eval_on_selector("#roll", script)


def test_notes_chords_and_bends_are_shown_where_they_belong(visit, expect):
    with visit() as (rig, page):
        rig.hear(play([(0.1, 2, 60)], 0.6))
        expect(page.locator("#sounding")).to_have_text("C4")
        assert 109 - 89 * np.median(until(lambda: note_heights(page))) == pytest.approx(60, abs=0.5)
        rig.hear(play([(0.1, 2, pitch) for pitch in (57, 60, 64)], 1.2))
        expect(page.locator("#chord")).to_have_text("Am")
        expect(page.locator("#state")).to_have_text("Listening")
        chords = [["C:maj", 0, 0], ["F#:min7", 6, 6], ["G:7/3", 7, 11], ["Eb:min/b3", 3, 6], ["B:hdim7", 11, 11], ["N"]]
        names = page.evaluate("async all => all.map((await import('/_monitor/words.js')).chordName)", chords)
        assert names == ["C", "F♯m7", "G7/B", "E♭m/G♭", "Bm7♭5", "–"]
    with visit(preset="lin2014") as (rig, page):
        rig.hear(bow([Bowed(0.1, 1.0, 64, glide=5, depth=0)], 1.3, 16000))
        span = np.ptp(np.round(rig.player.engine.pitches)) + 2
        until(lambda: np.ptp(note_heights(page) or 0) * span > 4.5, "a rising wire")


def test_expression_is_worked_out_only_for_the_player_whose_fold_is_open_and_phrases_are_shown(visit, expect):
    def expressive():
        return [name for name, player in rig.daemon.players.items() if player.expressive]

    def levels(bars):
        return page.eval_on_selector_all(bars, "all => all.map(bar => Number(bar.style.getPropertyValue('--level')))")

    with visit(players=DUO) as (rig, page):
        tap(page, "keys")
        assert not expressive()
        page.locator("#expression summary").tap()
        until(lambda: expressive() == ["keys"])
        chord = play([(0.1, 0.6, 57)], 1.8, level=0.02) + play([(0.1, 0.6, 64)], 1.8, level=0.08)
        rig.hear(np.stack([chord, 0 * chord])[:, :8000])
        expect(page.locator("#voices b")).to_have_text(["A3", "E4"])
        expect(page.locator("#phrase")).to_have_text("In a phrase")
        soft, loud = levels("#voices li")
        assert 0.3 < soft < loud - 0.1 and list(np.argsort(levels("#chroma li"))[-2:]) == [9, 4]
        rig.hear(np.stack([chord, 0 * chord])[:, 8000:])
        expect(page.locator("#phrase")).to_contain_text("Last phrase: 2 notes, 0.")
        expect(page.locator("#voices li")).to_have_count(0)
        tap(page, "violin")
        until(lambda: expressive() == ["violin"])
        page.locator("#expression summary").tap()
        until(lambda: not expressive())
        page.locator("#expression summary").tap()
        until(expressive)
        page.goto(f"http://{rig.place}/#stage")
        until(lambda: not expressive())


def test_scrolling_changes_no_value_and_a_drag_is_undone_as_one(visit, expect):
    with visit() as (rig, page):
        since, gain = rig.out.mark(), page.get_by_label("gain slider")
        swipe(page, gain, 0, 0, start=0.9)
        swipe(page, gain, 45, 60, start=0.2)
        page.evaluate("desk.addEventListener('touchstart', () => (window.landedAt = desk.scrollTop))")
        swipe(page, gain, 8, 120)
        until(lambda: page.evaluate("desk.scrollTop < landedAt - 50"), "the page to scroll")
        swipe(page, gain, -8, -120, start=0.9)
        box = gain.bounding_box()
        page.mouse.move(box["x"] + 5, box["y"] + 20)
        page.mouse.wheel(0, 50)
        swipe(page, page.get_by_label("threshold slider", exact=True), 80, 5)
        until(lambda: rig.player.engine_config.params["threshold"] > PIANO["threshold"] + 0.15, "the drag")
        assert not rig.out.got("/param/gain", since=since)
        expect(page.locator("#undo")).to_be_enabled()
        page.locator("#undo").press("Enter")  # Chromium takes a tap so soon after a swipe for the end of its fling
        rig.out.wait("/param/threshold", pytest.approx(PIANO["threshold"]), since=since)
        expect(page.locator("#undo")).to_be_disabled()
        gain.press("PageDown")
        gain.press("ArrowRight")
        assert rig.out.wait("/param/gain", since=since) == [pytest.approx(0.1)]


def test_parameters_go_both_ways_and_are_reset_and_a_refused_one_springs_back(visit, expect):
    with visit() as (rig, page):
        field = page.locator("#param-beta")
        expect(page.locator("#param-threshold")).to_be_visible()
        expect(field).to_be_hidden()
        page.get_by_text("More controls").tap()
        expect(page.locator(".param", has=field).locator(".shapes")).to_contain_text("activations")
        field.fill("1,5")
        field.press("Enter")
        rig.out.wait("/param/beta", 1.5)
        field.fill(MARKUP)
        field.press("Enter")
        expect(page.locator("#notice")).to_have_text(f"beta must be a number from 0 to 2, not {MARKUP}.")
        expect(field).to_have_value("1.5")
        expect(page.locator("#undo")).to_have_attribute("title", "beta back to 0.5")
        rig.out.send("/param/threshold", 0.3)
        expect(page.locator("#param-threshold")).to_have_value("0.3")
        tap(page, "Reset threshold")
        expect(page.locator("#param-threshold")).to_have_value(str(PIANO["threshold"]))
        tap(page, "adapt", "switch")
        rig.out.wait("/param/adapt", 1)
        tap(page, "Instrument", "tab")
        page.get_by_label("Adapted templates name").fill("Warmed up")
        tap(page, "Save")
        expect(page.locator("#templates")).to_contain_text("Warmed up")


def test_presets_and_scenes_are_switched_and_undone_and_the_show_is_recorded(visit, expect, tmp_path):
    user_folder().mkdir(parents=True)
    (user_folder() / f"{MARKUP}.npz").touch()
    with visit(assignments=["gain=6"], serve={"record_folder": str(tmp_path)}) as (rig, page):
        tap(page, "Instrument", "tab")
        expect(page.locator("#templates")).to_contain_text(MARKUP)
        assert "ewert2015" not in page.locator("#preset").inner_text() and page.locator("img").count() == 0
        assert "lin2014" not in page.locator("#preset").inner_text()
        assert "drums" not in page.locator("#templates").inner_text()
        page.select_option("#preset", "voice")
        expect(page.locator("#calibrate")).to_be_hidden()
        assert rig.out.ask("/param/gain") == [6]
        tap(page, "Show", "tab")
        page.get_by_label("Scene name").fill("Second half")
        tap(page, "Save scene")
        expect(page.locator("#scene")).to_have_text("Second half")
        tap(page, "Undo")
        expect(page.locator("#notice")).to_have_text("Undone: preset back to piano.")
        rig.out.ask("/param/beta", 1.5)
        expect(page.locator("#param-beta")).to_have_value("1.5")
        tap(page, "Second half")
        expect(page.locator("#preset")).to_have_value("voice")
        tap(page, "Undo")
        expect(page.locator("#notice")).to_contain_text("back to before the scene")
        expect(page.locator("#param-beta")).to_have_value("1.5")
        tap(page, "Record")
        expect(page.locator("#recording")).to_be_visible()
        rig.hear(play([(0, 0.2, 60)], 0.3))
        tap(page, "Stop recording")
        expect(page.locator("#recording")).to_be_hidden()
        until(lambda: list(tmp_path.glob("*.wav")), "a recording")


def test_a_beat_is_tapped_and_a_sound_is_ignored(visit, expect):
    with visit() as (rig, page):
        taps, handlers = [], rig.daemon.router.handlers("")
        obey = handlers["/tap"]
        handlers["/tap"] = lambda request: (obey(request), taps.append(request))
        for count in range(1, 5):
            tap(page, "Tap")
            until(lambda count=count: len(taps) == count, "the tap")
            rig.hear(play([(0, 0.4, 60)], 0.5))
        assert rig.out.got("/beat")[-1][0] == pytest.approx(120, abs=2)
        tempo = page.locator("#tempo")  # it is shown only while beats keep coming
        until(lambda: rig.hear(play([(0, 0.4, 60)], 0.5)) or tempo.inner_text() in ("119", "120", "121"), "the tempo")

        tap(page, "Instrument", "tab")
        page.get_by_label("Seconds to listen").select_option("5")
        tap(page, "Ignore what sounds now")
        expect(page.locator("#prompt-key")).to_have_text("5 s")
        rig.hear(beeps(1000, 5.1))
        expect(page.locator("#notice")).to_contain_text("now ignored")
        with_beeps = len(rig.player.engine_config.templates.spectra)
        tap(page, "Reload")
        until(lambda: len(rig.player.engine_config.templates.spectra) < with_beeps, "the saved templates")


def test_sounds_are_taught_redone_and_removed_and_a_likeness_is_warned_of(visit, expect):
    with visit(preset="sounds") as (rig, page):

        def hit_four_times(name, kind, seed):
            expect(page.locator("#prompt-key")).to_have_text(name)
            rig.hear(take(kind, seed=seed))
            expect(page.locator("#prompt")).to_be_hidden()

        tap(page, "Instrument", "tab")
        expect(page.locator("#calibrate")).to_be_hidden()
        for seed, name in enumerate(("big pot", "lid")):
            page.get_by_label("Sound’s name").fill(name)
            tap(page, "Teach")
            hit_four_times(name, "pot", seed)
        expect(page.locator("#sound-warnings")).to_contain_text('"big pot" and "lid" are too alike')
        tap(page, "Redo lid")
        hit_four_times("lid", "click", 2)
        expect(page.locator("#sound-warnings")).to_be_empty()
        tap(page, "Remove big pot")
        expect(page.locator("#sounds span")).to_have_text([re.compile("^lid")])
        rig.hear(take("click", count=1, seed=3)[:6000])
        expect(page.locator("#sounding")).to_have_text("lid")


def test_a_band_is_seen_at_a_glance_and_from_the_stage(visit, expect):
    with visit(players=DUO, channels=3, speakers="3") as (rig, page):
        rig.hear(np.stack([play([(0.1, 2, pitch)], 0.5) for pitch in (48, 69, 90)]))
        expect(page.get_by_label("keys", exact=True)).to_contain_text(re.compile(r"piano.*C3.*\d+ dB removed"))
        tap(page, "violin")
        expect(page.locator("#sounding")).to_have_text("A4")
        page.locator("#param-gain").fill("3")
        page.locator("#param-gain").press("Enter")
        rig.out.wait("/violin/param/gain", 3)

        tap(page, "Stage")
        page.reload()
        expect(page.locator(".tile")).to_have_text(["keysC3", "violinA4"])
        tap(page, "Hold to unlock")
        tap(page, "Panic")
        rig.out.wait("/keys/note", 48, 0), rig.out.wait("/violin/note", 69, 0)
        assert page.locator(":is(button, input, select):visible").all_inner_texts() == ["Hold to unlock", "Panic"]
        page.locator("#unlock").dispatch_event("pointerdown")
        expect(page.locator("#cards")).to_be_visible()


def test_a_fault_colours_the_page_and_a_new_daemon_is_found(phone, expect):
    port, thaw = free_port(), threading.Event()
    body = phone.locator("body")
    with Monitored(port, players=DUO) as rig:
        phone.goto(f"http://{rig.place}/")
        rig.hear(np.stack([play([(0, 2, 60)], 1.1), np.zeros(17600)]))
        expect(phone.locator("#state")).to_have_text("Input is silent: violin")
        expect(body).to_have_attribute("data-tone", "wary")
        rig.daemon.calls.soon(lambda: thaw.wait(TIMEOUT_SECONDS))
        try:
            expect(phone.locator("#state")).to_have_text(re.compile("No answer|No link"))
            expect(body).to_have_css("background-color", "rgb(51, 10, 14)")
        finally:
            thaw.set()
        expect(body).to_have_attribute("data-tone", "wary")
    expect(phone.locator("#state")).to_contain_text("No link")
    with Monitored(port) as rig:
        rig.hear(play([(0.1, 2, 64)], 0.4))
        expect(phone.locator("#sounding")).to_have_text("E4")
        expect(phone.locator("#cards")).to_be_hidden()
        phone.goto("about:blank")


def test_the_soundcheck_sets_channel_gain_and_tuning_and_calibrates_and_saves(visit, expect):
    def play_into_the_third(notes, seconds, **options):
        audio = play(notes, seconds, tuning=446, **options)
        rig.hear(np.stack([0 * audio, 0 * audio, audio]))

    with visit(players=DUO, channels=3, assignments=["keys.low=57"]) as (rig, page):
        tap(page, "Show", "tab")
        tap(page, "Start the soundcheck")
        rig.out.wait("/meters")
        tap(page, "Channel 3")
        rig.out.wait("/keys/channel", 3)

        tap(page, "Next")
        gain = page.locator("#check-gain")
        expect(gain).to_be_visible()
        offers = []
        while not offers or offers[-1].startswith("Turn"):  # velocity 127 does not tell how much too loud it is
            play_into_the_third([(0.4, 0.5, 60)], 1.1, level=0.25)
            # The first cut is deep only once /status has brought the peak, which comes after the note.
            expect(gain).to_contain_text(re.compile(r"to −\d|Gain is set" if offers else r"Turn gain down to −\d\d"))
            offers.append(gain.text_content())
            if offers[-1] != "Gain is set":
                gain.tap()
            expect(gain).to_have_text("Set gain" if offers[-1].startswith("Turn") else "Gain is set")
            assert len(offers) < 5
        assert offers[0].startswith("Turn gain down")
        since = rig.out.mark()
        play_into_the_third([(0.4, 0.5, 60)], 1.1, level=0.25)
        assert rig.out.wait("/keys/note", 60, since=since)[1] == pytest.approx(120, abs=5)

        tap(page, "Next")
        play_into_the_third([(0.6 * i, 0.55, 60 + i) for i in range(8)], 5)
        rig.out.wait("/keys/tuning", pytest.approx(446, abs=1))
        expect(page.locator("#check-hertz")).to_have_text(re.compile(r"A = 44[56]\.\d Hz"))
        page.locator("#check-tune").tap()
        rig.out.wait("/keys/param/tuning", pytest.approx(446, abs=1))

        tap(page, "Next")
        page.get_by_label("Calibration name").fill("Town hall")
        page.locator("#calibrate button").tap()
        expect(page.locator("#prompt-key")).to_have_text("Quiet")
        play_into_the_third([], 2.5)
        expect(page.locator("#prompt-key")).to_have_text("A3")
        play_into_the_third([(0.3, 1.5, 60)], 2.6)
        expect(page.locator("#prompt-reason")).to_have_text("That was C4: play A3.")
        tap(page, "Skip key")
        expect(page.locator("#prompt-key")).to_have_text("C4")
        play_into_the_third([(0.3, 1.5, 60)], 2.6)
        expect(page.locator("#prompt-key")).to_have_text("D♯4")
        tap(page, "Save what was heard")
        expect(page.locator("#prompt")).to_be_hidden()

        tap(page, "Next: violin")
        expect(page.get_by_label("Calibration name")).to_have_value("")
        tap(page, "Save")
        expect(page.locator("#check-summary")).to_contain_text("Town hall")
        page.get_by_label("Soundcheck’s name").fill("Friday")
        tap(page, "Save and finish")
        expect(page.locator("#soundcheck")).to_be_hidden()
        assert "Town hall" in (user_folder() / "Friday.yaml").read_text()


def test_a_dead_cable_is_named_a_lost_daemon_shows_no_rec_and_a_notice_covers_no_control(visit, expect, tmp_path):
    hiss, thaw = np.random.default_rng(0).normal(0, 1e-4, 1600), threading.Event()
    with visit(serve={"record": tmp_path}) as (rig, page):
        until(lambda: rig.hear(hiss) or page.locator("#state").inner_text() == "Next to no signal", "the warning")
        rig.hear(play([(0.1, 2, 60)], 0.5))
        expect(page.locator("#state")).to_have_text("Listening")
        tap(page, "Mute")
        rig.out.wait("/note", 60, 0)
        tap(page, "Undo")
        expect(page.locator("#notice")).to_be_visible()
        desk, notice = page.locator("#desk").bounding_box(), page.locator("#notice").bounding_box()
        assert desk["y"] + desk["height"] <= notice["y"] + 1
        expect(page.locator("#recording")).to_be_visible()
        rig.daemon.calls.soon(lambda: thaw.wait(TIMEOUT_SECONDS))
        try:
            expect(page.locator("#recording")).to_be_hidden()
        finally:
            thaw.set()


def test_a_taught_drum_is_told_from_one_that_is_built_in(visit, expect):
    with visit(preset="drums") as (rig, page):
        tap(page, "Instrument", "tab")
        tap(page, "Teach kick")
        expect(page.locator("#prompt-key")).to_have_text("kick")
        rig.hear(take("box"))
        expect(page.locator("#sounds small")).to_have_text([re.compile("taught"), *[re.compile("built in")] * 4])
