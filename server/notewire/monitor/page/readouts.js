// The chosen player's figures above the roll, and its sounding notes below.
import { band } from "./band.js";
import { byId, setAttribute, setText } from "./common.js";
import { healthOf } from "./health.js";
import { showLevel } from "./meter.js";
import { setParam } from "./undo.js";
import { levelText, UNKNOWN } from "./words.js";

const FRESH = 1500; // ms. A figure that comes with every heartbeat is void once it stops coming

/** In Hz, once the daemon has an estimate. */
export const tuningOf = (player) => player.said("/tuning", FRESH)?.[0];

/** Empty for a player with no loudspeakers and no neighbours. */
export function bleedOf(player) {
  const [decibels] = player.said("/bleed", FRESH) ?? [];
  return decibels === undefined ? "" : `${Math.max(0, Math.round(decibels))} dB`;
}

/** Why bleed removal has stepped back or cannot do its best, or nothing. */
export const removalNoteOf = (player) => (bleedOf(player) && player.said("/removal")?.[1]) || "";

byId("mute").onclick = () => setParam(band.chosen, "mute", Number(!band.chosen.param("mute")));

export function renderReadouts() {
  const player = band.chosen;
  const { level } = healthOf(player);
  const tuning = tuningOf(player);
  byId("readouts").hidden = !band.players.includes(player);
  showLevel(byId("readouts"), level);
  setText(byId("level"), levelText(level));
  setText(byId("channel"), player.value("/channel") || "mix");
  setText(byId("tuning"), tuning ? `${tuning.toFixed(1)} Hz` : UNKNOWN);
  setText(byId("bleed"), bleedOf(player));
  byId("tuning").parentNode.hidden = player.param("tuning") === undefined;
  byId("bleed").parentNode.hidden = !bleedOf(player);
  setAttribute(byId("mute"), "aria-pressed", Boolean(player.param("mute")));
  setText(byId("removal"), removalNoteOf(player));
  byId("removal").hidden = !removalNoteOf(player);
  setText(byId("sounding"), player.sounding.join(" "));
}
