// Teaching, redoing and removing the sounds of the presets `sounds` and `drums`.
import { band, on } from "./band.js";
import { button, byId, element, onNamed, rebuild } from "./common.js";
import { templateNames } from "./instrument.js";
import { about, notify } from "./notice.js";

const warnings = new WeakMap(); // of each player, since its sounds were last changed

const teach = (name) => band.chosen.send("/sound/teach", name, Number(byId("teach").elements.hits.value));

function remove(name) {
  if (!confirm(`Forget what was taught as “${name}”?`)) return;
  warnings.delete(band.chosen);
  band.chosen.send("/sound/remove", name);
}

onNamed(byId("teach"), () => band.chosen.sounds, (name, { title }) => {
  teach(name);
  title.value = "";
});
onNamed(byId("save-sounds"), templateNames, (name) => band.chosen.send("/sound/save", name));

on("/preset", (player) => warnings.delete(player));
on("/sound/state", (player, state, name, heard) => state === "listening" && !heard && warnings.delete(player));
on("/sound/warning", (player, sentence) => {
  warnings.set(player, [...new Set([...(warnings.get(player) ?? []), sentence])]);
  notify(about(player, sentence), "wary");
});

export const warningsOf = (player) => warnings.get(player) ?? [];

/** A drum that was never taught plays as it is bundled, and so has nothing to remove. */
function row(name, pitch, taught) {
  const verb = taught ? "Redo" : "Teach";
  return element(
    "li",
    { className: "row" },
    element("span", {}, name, element("small", {}, `note ${pitch}, ${taught ? "taught" : "built in"}`)),
    button(verb, () => teach(name), { "aria-label": `${verb} ${name}` }),
    taught ? button("Remove", () => remove(name), { "aria-label": `Remove ${name}` }) : "",
  );
}

export function renderSounds() {
  const { sounds, pitches, setup } = band.chosen;
  const rows = () => sounds.map((name, i) => row(name, pitches[i], setup.taught.includes(pitches[i])));
  const sentences = warningsOf(band.chosen);
  rebuild(byId("sounds"), [sounds, pitches, setup.taught], rows);
  rebuild(byId("sound-warnings"), sentences, () => sentences.map((sentence) => element("p", {}, sentence)));
}
