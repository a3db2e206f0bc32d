// The soundcheck's third step: the instrument's tuning, against the parameter `tuning`.
import { band } from "./band.js";
import { byId, clamp, setText } from "./common.js";
import { tuningOf } from "./readouts.js";
import { setParam } from "./undo.js";
import { signed, UNKNOWN } from "./words.js";

const SCALE = 50; // cents to either side
const AGREES = 2; // cents

const estimateOf = (player) => Number(tuningOf(player)?.toFixed(1));

byId("check-tune").onclick = () => setParam(band.chosen, "tuning", estimateOf(band.chosen));

export function renderTuningCheck(player) {
  const [estimate, set] = [estimateOf(player), player.param("tuning")];
  const cents = Math.round(1200 * Math.log2(estimate / set));
  const agrees = Math.abs(cents) <= AGREES;
  setText(byId("check-hertz"), estimate ? `A = ${estimate.toFixed(1)} Hz` : UNKNOWN);
  setText(byId("check-cents"), estimate ? `${signed(cents)} cents from ${set} Hz, which is set` : "No estimate yet.");
  setText(byId("check-tune"), agrees ? "Tuning is set" : estimate ? `Set tuning to ${estimate} Hz` : "Set tuning");
  byId("check-tune").disabled = !estimate || agrees;
  byId("needle").hidden = !estimate;
  if (estimate) byId("needle").style.left = `${50 + (50 * clamp(cents, -SCALE, SCALE)) / SCALE}%`;
}
