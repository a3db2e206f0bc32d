// The soundcheck's first step: the instrument, and the input channel, chosen by seeing which meter moves.
import { band, library } from "./band.js";
import { button, byId, element, rebuild, setAttribute, setText } from "./common.js";
import { showPresets, switchPreset } from "./instrument.js";
import { meter, showLevel } from "./meter.js";
import { change } from "./undo.js";

const RENEW = 2000; // ms. The daemon sends the meters for 5 s after it is asked
let askedAt = -Infinity;

byId("check-preset").onchange = switchPreset;

function channelButton(channel) {
  const made = button("", () => change(band.chosen, "/channel", "/channel", channel), {
    className: "channel",
    "aria-label": `Channel ${channel}`,
  });
  made.append(element("b", {}, channel), meter(), element("small"));
  return made;
}

function userOf(channel) {
  if (library().speakers.includes(channel)) return "speakers";
  const users = band.players.filter((player) => player.value("/channel") === channel);
  return users.map(({ name }) => name || "in use").join(", ");
}

export function renderInputCheck(player) {
  if (performance.now() - askedAt > RENEW) {
    askedAt = performance.now();
    band.root.send("/meters");
  }
  const [name, count = 0] = band.root.said("/input") ?? [];
  const levels = band.root.said("/meters", RENEW) ?? [];
  const list = byId("channels");
  showPresets(byId("check-preset"));
  setText(byId("check-input-name"), name ?? "");
  byId("check-mix").hidden = player.value("/channel") !== 0 || count < 2;
  rebuild(list, count, () => Array.from({ length: count }, (_, i) => channelButton(i + 1)));
  [...list.children].forEach((node, i) => {
    node.disabled = userOf(i + 1) === "speakers";
    setAttribute(node, "aria-pressed", count === 1 || player.value("/channel") === i + 1);
    setText(node.querySelector("small"), userOf(i + 1));
    showLevel(node, levels[i] ?? -Infinity);
  });
}
