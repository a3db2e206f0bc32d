// The soundcheck's second step: the player plays their loudest, and `gain` is set so that this is nearly velocity 127.
// A note at 127 does not say how far over it was. The gain then comes well down first, and the player plays again.
import { band, on } from "./band.js";
import { byId, clamp, setAttribute, setText } from "./common.js";
import { healthOf } from "./health.js";
import { showLevel } from "./meter.js";
import { setParam } from "./undo.js";
import { levelText, signed, UNKNOWN } from "./words.js";

const FULL = 127;
const WANTED = 120; // the velocity of the loudest note, which leaves a little for the heat of the show
const SAFE_PEAK = -17; // dBFS after gain. A sine of this peak has full velocity, and every other sound has less
const LEAST_CUT = 3; // dB
const HOT = -6; // dBFS, above which the preamplifier leaves too little room
const FAINT = -40; // dBFS, under which its noise is near

/** Velocities follow MIDI's square law, and full velocity is 0 dB. */
const decibelsOf = (velocity) => 40 * Math.log10(velocity / FULL);

/** `peak` is the input's, in dBFS. `loudest` is the loudest note's in dB, as it would be with no gain. */
let heard = {};

export function startLevelCheck() {
  heard = { player: band.chosen, peak: -Infinity, loudest: -Infinity, clipped: false, over: false };
}

on("/status", (player, state, level) => {
  if (player !== heard.player) return;
  heard.peak = Math.max(heard.peak, level);
  heard.clipped ||= state === "clipping";
});
on("/note", (player, pitch, velocity) => {
  if (player !== heard.player || !velocity) return;
  heard.loudest = Math.max(heard.loudest, decibelsOf(velocity) - player.param("gain"));
  heard.over ||= velocity === FULL;
});
on("/param/gain", (player) => {
  if (player === heard.player && heard.over) Object.assign(heard, { loudest: -Infinity, over: false });
});

function gainWanted() {
  const { low, high } = heard.player.setup.params.find(({ name }) => name === "gain");
  const cut = Math.min(SAFE_PEAK - heard.peak, heard.player.param("gain") - LEAST_CUT);
  return clamp(Math.round(heard.over ? cut : decibelsOf(WANTED) - heard.loudest), low, high);
}

function advice() {
  if (heard.clipped) return ["bad", "That clipped. Turn the preamplifier down, and start again."];
  if (heard.loudest === -Infinity) return ["wary", "Waiting for your loudest notes."];
  if (heard.peak > HOT) return ["wary", "That is close to clipping. Turn the preamplifier down, and start again."];
  if (heard.over) return ["wary", "That was past full velocity. Turn the gain down, and play it once more."];
  if (heard.peak < FAINT) return ["wary", "That is faint. Turn the preamplifier up, and start again."];
  return ["good", "The preamplifier is set well."];
}

byId("check-again").onclick = startLevelCheck;
byId("check-gain").onclick = () => setParam(heard.player, "gain", gainWanted());

export function renderLevelCheck(player) {
  if (player !== heard.player) startLevelCheck();
  const [tone, text] = advice();
  const [gain, measured] = [player.param("gain"), heard.loudest > -Infinity];
  const velocity = Math.min(FULL, Math.round(FULL * 10 ** ((heard.loudest + gain) / 40)));
  const settled = measured && gainWanted() === gain;
  const offer = `${heard.over ? "Turn gain down" : "Set gain"} to ${signed(gainWanted())} dB`;
  showLevel(byId("check-level"), healthOf(player).level);
  setText(byId("check-peak"), levelText(heard.peak));
  setText(byId("check-velocity"), measured ? velocity : UNKNOWN);
  setText(byId("check-gain-now"), `${signed(gain)} dB`);
  setText(byId("check-advice"), text);
  setAttribute(byId("check-advice"), "data-tone", tone);
  setText(byId("check-gain"), settled ? "Gain is set" : measured ? offer : "Set gain");
  byId("check-gain").disabled = !measured || settled || heard.clipped;
}
