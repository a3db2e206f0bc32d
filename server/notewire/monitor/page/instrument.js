// The chosen player's preset and templates, and the ways to make new ones.
import { band, library } from "./band.js";
import { byId, onNamed, showMenu } from "./common.js";
import { change, UNSAVED } from "./undo.js";

export const templateNames = () => library().templates;
export const canCalibrate = (player) => player.setup.usesTemplates && !player.can("teach");

export const switchPreset = ({ target }) => change(band.chosen, "/preset", "/preset/switch", target.value);
export const showPresets = (select) => showMenu(select, band.root.said("/presets") ?? [], band.chosen.value("/preset"));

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
  showPresets(byId("preset"));
  showMenu(byId("templates"), templateNames(), player.value("/templates"));
  byId("reload-templates").disabled = player.value("/templates") === UNSAVED;
}
