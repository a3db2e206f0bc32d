// Joins the link to the views. Each view draws itself from band.js, after every batch and every touch.
import { band, on, take } from "./band.js";
import { renderCards } from "./cards.js";
import { renderControls } from "./controls.js";
import { askForExpression, renderExpression } from "./expression.js";
import { renderHeader } from "./header.js";
import { renderInstrument } from "./instrument.js";
import { connect, link } from "./link.js";
import { renderMusic } from "./music.js";
import { renderPrompt } from "./prompt.js";
import { renderReadouts } from "./readouts.js";
import { animateRoll } from "./roll.js";
import { renderScenes } from "./scenes.js";
import { renderSetup } from "./setup.js";
import { renderShow } from "./show.js";
import { renderSoundcheck } from "./soundcheck.js";
import { renderSounds } from "./sounds.js";
import { followAddress, onStage, renderStage } from "./stage.js";
import { renderTabs } from "./tabs.js";
import { renderUndo } from "./undo.js";

const DESK = [
  renderSoundcheck, // first, since it chooses the player that the others show
  renderCards,
  renderReadouts,
  renderMusic,
  renderExpression,
  renderTabs,
  renderControls,
  renderInstrument,
  renderSounds,
  renderShow,
  renderScenes,
  renderSetup,
  renderPrompt,
  renderUndo,
];

function render() {
  if (link.state === "lost") band.players.forEach(({ notes }) => notes.clear());
  renderHeader();
  askForExpression(!onStage());
  for (const view of onStage() ? [renderStage] : DESK) view();
}

// Space and the arrow keys scroll. They must not work a switch or a menu that kept the focus from an earlier touch.
addEventListener("click", ({ detail }) => {
  if (detail && document.activeElement.matches("button, [role=switch]")) document.activeElement.blur();
  render();
});
addEventListener("change", ({ target }) => target.matches("select") && target.blur());

document.addEventListener("visibilitychange", render);

on("hello", followAddress);
connect(take, render);
followAddress();
render();
animateRoll();
