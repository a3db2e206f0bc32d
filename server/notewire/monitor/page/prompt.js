// What the chosen player is asked to do, while it is calibrated, taught a sound, or taught what to ignore.
import { band, on } from "./band.js";
import { byId, element, setText } from "./common.js";
import { link } from "./link.js";
import { about, notify } from "./notice.js";
import { warningsOf } from "./sounds.js";
import { isBlack, noteName } from "./words.js";

const [LOWEST, MIDDLE_C, HIGHEST] = [21, 60, 108];
const reasons = new WeakMap(); // why a player was last asked again
const keys = new Map();
for (let pitch = LOWEST; pitch <= HIGHEST; pitch++) {
  keys.set(pitch, element("i", { className: isBlack(pitch) ? "black" : pitch === MIDDLE_C ? "middle" : "" }));
}
byId("prompt-keys").append(...keys.values());

function teaching(player) {
  const [state, name, done, total] = player.said("/sound/state") ?? [];
  if (state !== "listening") return null;
  const lead = `Play it ${total} times, with a gap after each. Heard: ${done}`;
  const actions = done ? ["finish", "cancel"] : ["cancel"];
  return { family: "/sound", lead, word: name, done, total, actions, reason: warningsOf(player).join(" ") };
}

function learning(player) {
  const [state, pitch, done, total] = player.said("/learn/state") ?? [];
  const asked = {
    noise: { lead: "Measuring the room", word: "Quiet" },
    saving: { lead: "Making the templates", word: "Saving" },
    ignoring: { lead: "Let only what is to be ignored sound, and don’t play", word: `${total - done} s` },
    listening: {
      lead: `Key ${done + 1} of ${total}: play it firmly, and hold it until the next is shown`,
      word: noteName(pitch),
      pitch,
      actions: ["skip", "finish", "cancel"],
    },
  }[state];
  return asked && { family: "/learn", done, total, actions: ["cancel"], reason: reasons.get(player), ...asked };
}

const promptOf = (player) => teaching(player) ?? learning(player);

for (const action of ["skip", "finish", "cancel"]) {
  byId(action).onclick = () => band.chosen.send(`${promptOf(band.chosen).family}/${action}`);
}

on("/learn/rejected", (player, pitch, reason) => {
  reasons.set(player, reason);
  byId("prompt-reason").animate([{ opacity: 0 }, { opacity: 1 }], 400); // the same reason twice must look new
});

on("/learn/state", (player, state, pitch) => {
  const [was, pitchBefore] = player.said("/learn/state") ?? [];
  if (learning(player) && state === "failed") notify(about(player, `It failed. ${reasons.get(player) ?? ""}`), "bad");
  if (learning(player) && state === "done") {
    const calibrated = `Calibrated: “${player.value("/templates")}” is saved and in use.`;
    notify(about(player, was === "ignoring" ? "That sound is now ignored. Saving a scene keeps that." : calibrated));
  }
  if (state !== was || pitch !== pitchBefore) reasons.delete(player);
});

on("/sound/state", (player, state, name) => {
  if (!teaching(player) || warningsOf(player).length) return;
  if (state === "done") notify(about(player, `Taught “${name}”.`));
  if (state === "failed") notify(about(player, `“${name}” could not be taught.`), "bad");
});

export function renderPrompt() {
  const player = band.chosen;
  const prompt = link.state !== "lost" && promptOf(player);
  byId("prompt").hidden = !prompt;
  if (!prompt) return;
  setText(byId("prompt-lead"), about(player, prompt.lead));
  setText(byId("prompt-key"), prompt.word);
  setText(byId("prompt-reason"), prompt.reason ?? "");
  Object.assign(byId("prompt-progress"), { max: prompt.total || 1, value: prompt.done });
  for (const action of ["skip", "finish", "cancel"]) byId(action).hidden = !prompt.actions.includes(action);
  byId("prompt-keys").hidden = !prompt.pitch;
  keys.forEach((shape, pitch) => shape.classList.toggle("asked", pitch === prompt.pitch));
}
