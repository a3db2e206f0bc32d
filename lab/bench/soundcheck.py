"""How long the page's soundcheck takes for a piano.

RENDERED is from `python -m lab render`.
Chromium, as a phone, does what the page asks, with a pause for thought before each tap. A
scripted pianist plays into a virtual PulseAudio device, a second after each prompt. It needs the program `chromium`.
"""

import shutil
import tempfile
import time
from pathlib import Path

import soundfile
from playwright.sync_api import Locator, Page, ViewportSize, expect, sync_playwright

from lab.bench.calibration import RETRY_SECONDS, write_keys
from lab.harness.audio_servers import RATE, Pulse
from lab.harness.daemon import Daemon, until
from lab.harness.demo import write_demo
from lab.harness.measuring import header, row
from notewire.learn.guided import keys_to_ask

_THOUGHT = 1.5  # seconds before a tap
_TYPING = 4.0  # seconds to type a name
_LOUDEST = (45, 63, 75)  # keys
_PHONE = ViewportSize(width=390, height=740)


class Soundcheck:
    """A method for each step of the page."""

    def __init__(self, page: Page, pulse: Pulse, daemon: Daemon, keys: Path, step: int) -> None:
        self._page, self._pulse, self._daemon, self._keys, self._step = page, pulse, daemon, keys, step

    def input(self) -> None:
        self._tap(self._page.get_by_role("tab", name="Show"))
        self._press("Start the soundcheck")
        self._pulse.play(self._keys / f"{_LOUDEST[0]}.wav").wait()
        self._press("Channel 1")

    def level(self) -> None:
        self._press("Next")
        offer, chord = self._page.locator("#check-gain"), self._keys / "chord.wav"
        soundfile.write(chord, sum(soundfile.read(self._keys / f"{key}.wav")[0] for key in _LOUDEST) / 2, RATE)
        again = True
        while again:
            self._pulse.play(chord).wait()
            again = offer.inner_text().startswith("Turn gain down")
            if offer.is_enabled():
                self._tap(offer)
        expect(offer).to_have_text("Gain is set")

    def tuning(self) -> None:
        self._press("Next")
        write_demo(piece := self._keys / "piece.wav")
        playing, offer = self._pulse.play(piece), self._page.locator("#check-tune")
        until(lambda: offer.inner_text() != "Set tuning", "an estimate of the tuning")
        time.sleep(_THOUGHT)
        playing.terminate()
        if offer.is_enabled():
            self._tap(offer)

    def calibrate(self) -> None:
        self._press("Next")
        self._page.get_by_label("Keys to play").select_option(str(self._step))
        self._type("Calibration name", "Town hall")
        self._tap(self._page.locator("#calibrate button"))
        out, answered, struck = self._daemon.out, 0, 0.0
        while not out.got("/saved", "templates"):
            state, key, *_ = [("", 0), *out.got("/learn/state")][-1]
            if state == "failed":
                raise SystemExit("The calibration failed.")
            if key and (key != answered or time.monotonic() - struck > RETRY_SECONDS):
                self._pulse.play(self._keys / f"{key}.wav")
                answered, struck = key, time.monotonic()
            time.sleep(0.05)

    def save(self) -> None:
        self._press("Next")
        self._type("Soundcheck’s name", "Friday")
        self._press("Save and finish")
        self._daemon.out.wait("/saved", "config", "Friday")

    def _press(self, label: str) -> None:
        self._tap(self._page.get_by_role("button", name=label, exact=True))

    def _tap(self, control: Locator) -> None:
        time.sleep(_THOUGHT)
        control.tap()

    def _type(self, label: str, text: str) -> None:
        time.sleep(_TYPING)
        self._page.get_by_label(label).fill(text)


def main(rendered: Path, step: int = 6) -> None:
    """Calibrates on every `step`th key."""
    with tempfile.TemporaryDirectory() as scratch, Pulse(RATE) as pulse, sync_playwright() as playwright:
        keys = Path(scratch) / "keys"
        write_keys(rendered.with_name(f"{rendered.name}-notes"), [*keys_to_ask(21, 108, step), *_LOUDEST], keys)
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        with Daemon("--input", "pulse", monitor=True, env=pulse.env | {"NOTEWIRE_HOME": scratch}) as daemon:
            page = browser.new_page(viewport=_PHONE, has_touch=True, is_mobile=True)
            page.goto(f"http://127.0.0.1:{daemon.port}/")
            check, began = Soundcheck(page, pulse, daemon, keys, step), time.monotonic()
            header("step", "seconds")
            for part in (check.input, check.level, check.tuning, check.calibrate, check.save):
                start = time.monotonic()
                part()
                row(part.__name__, [time.monotonic() - start], 0)
            row("in all", [time.monotonic() - began], 0)
