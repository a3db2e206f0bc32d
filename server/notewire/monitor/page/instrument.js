// The chosen player's preset and templates, and the ways to make new ones.
import { band, library } from "./band.js";
import { byId, onNamed, showMenu } from "./common.js";
import { change, UNSAVED } from "./undo.js";
import { noteName } from "./words.js";

export const templateNames = () => Object.keys(library().templates);
export const canCalibrate = (player) => player.setup.usesTemplates && !player.can("teach");

const fits = (player) => (name) => [null, player.setup.templatesKind].includes(library().templates[name]);

function instrumentLabel(name) {
  const { low, high } = library().instruments.find((each) => each.name === name) ?? {};
  const words = { strings: "any strings", winds: "any winds", sounds: "sounds that you teach" }[name] ?? name;
  return words.replaceAll("-", " ") + (low === undefined ? "" : ` (${noteName(low)} to ${noteName(high)})`);
}

/** `current` is left out for a menu that the user alone sets. */
export function showInstruments(select, current) {
  const names = [...library().presets, ...library().instruments.map(({ name }) => name)];
  const sorted = names.sort((a, b) => (b === "piano") - (a === "piano") || instrumentLabel(a).localeCompare(instrumentLabel(b)));
  showMenu(select, sorted, current, instrumentLabel);
}

export const switchPreset = ({ target }) => change(band.chosen, "/preset", "/preset/switch", target.value);
export const showPresets = (select) => showInstruments(select, band.chosen.value("/preset"));

let calibrating; // the player and the preset for which the calibration's name was typed

byId("preset").onchange = switchPreset;
byId("templates").onchange = ({ target }) => {
  const unsaved = band.chosen.value("/templates") === UNSAVED;
  if (unsaved && !confirm("What was taught has not been saved, and will be lost. Go on?")) return;
  change(band.chosen, "/templates", "/templates/load", target.value);
};
byId("reload-templates").onclick = () => {
  if (confirm("Go back to the saved templates?")) band.chosen.send("/templates/load", byId("templates").value);
};
byId("ignore").onclick = () => band.chosen.send("/learn/ignore", Number(byId("ignore-seconds").value));
byId("reset-adaptation").onclick = () => confirm("Drop all that it has adapted?") && band.chosen.send("/adapt/reset");
onNamed(byId("save-adaptation"), templateNames, (name) => band.chosen.send("/adapt/save", name));
onNamed(byId("calibrate"), templateNames, (name, { step }) => {
  band.chosen.send("/learn/start", name, Number(step.value));
});

export function renderInstrument() {
  const player = band.chosen;
  const offered = {
    templates: player.setup.usesTemplates,
    calibration: canCalibrate(player),
    adaptation: player.can("adapt"),
    teaching: player.can("teach"),
    ignoring: player.setup.canIgnore,
  };
  for (const part of document.querySelectorAll("[data-needs]")) part.hidden = !offered[part.dataset.needs];
  if (calibrating !== `${player.name}/${player.value("/preset")}`) byId("calibrate").elements.title.value = "";
  calibrating = `${player.name}/${player.value("/preset")}`;
  showPresets(byId("preset"));
  showMenu(byId("templates"), templateNames().filter(fits(player)), player.value("/templates"));
  byId("reload-templates").disabled = player.value("/templates") === UNSAVED;
}
