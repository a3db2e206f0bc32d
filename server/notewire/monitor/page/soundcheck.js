// The guided soundcheck: a few steps for each player in turn, one for the loudspeakers, and one scene for them all.
import { band, choose, find } from "./band.js";
import { renderInputCheck } from "./check-input.js";
import { renderLevelCheck, startLevelCheck } from "./check-level.js";
import { renderSpeakerCheck, startSpeakerCheck } from "./check-speakers.js";
import { renderTuningCheck } from "./check-tuning.js";
import { button, byId, element, onNamed, rebuild, setAttribute, setText } from "./common.js";
import { sceneName } from "./header.js";
import { canCalibrate } from "./instrument.js";
import { sceneNames } from "./scenes.js";
import { signed, UNKNOWN } from "./words.js";

const has = (name) => (player) => player.param(name) !== undefined;

/** The forms for calibrating and teaching are the Instrument tab's, and are borrowed for as long as they are shown. */
const STEPS = [
  { id: "input", title: "Input", suits: () => true, render: renderInputCheck },
  { id: "level", title: "Level", suits: has("gain"), render: renderLevelCheck, start: startLevelCheck },
  { id: "tuning", title: "Tuning", suits: has("tuning"), render: renderTuningCheck },
  { id: "calibration", title: "Calibrate", suits: canCalibrate, borrows: byId("calibration") },
  { id: "teaching", title: "Sounds", suits: (player) => player.can("teach"), borrows: byId("teaching") },
];
const SPEAKERS = { id: "speakers", title: "Speakers", render: renderSpeakerCheck, start: startSpeakerCheck };
const SAVE = { id: "save", title: "Save", render: renderSummary };

let current = null; // a player's name and a step, while the soundcheck is open
let giveBack = () => {};

/** A soloist's name is empty, like that of the steps for the whole band, so theirs stand in one row. */
const stopsOf = (player) => STEPS.filter(({ suits }) => suits(player)).map((step) => ({ name: player.name, step }));
const route = () => [...band.players.flatMap(stopsOf), ...[SPEAKERS, SAVE].map((step) => ({ name: "", step }))];
const position = () => route().findIndex(({ name, step }) => name === current.name && step === current.step);

function borrow(part, host) {
  const marker = document.createComment("");
  part.replaceWith(marker);
  host.append(part);
  return () => marker.replaceWith(part);
}

function go(stop) {
  giveBack();
  current = stop;
  giveBack = stop?.step.borrows ? borrow(stop.step.borrows, byId(`check-${stop.step.id}`)) : () => {};
  document.body.classList.toggle("checking", stop !== null);
  if (!stop) return;
  choose(find(stop.name));
  stop.step.start?.();
  if (stop.step === SAVE) byId("check-save").elements.title.value ||= sceneName();
}

for (const opener of document.querySelectorAll(".open-soundcheck")) opener.onclick = () => go(route()[0]);
byId("check-close").onclick = () => go(null);
byId("check-back").onclick = () => go(route()[position() - 1]);
byId("check-next").onclick = () => go(route()[position() + 1]);
onNamed(byId("check-save"), sceneNames, async (name) => {
  if (await band.root.request("/saved", "/config/save", name)) go(null);
});

function renderSummary() {
  const rows = band.players.map((player) => [
    player.name || UNKNOWN,
    player.value("/channel") || "mix",
    player.value("/preset"),
    has("gain")(player) ? `${signed(player.param("gain"))} dB` : UNKNOWN,
    has("tuning")(player) ? `${player.param("tuning")} Hz` : UNKNOWN,
    player.value("/templates"),
  ]);
  const row = (cells) => element("tr", {}, ...cells.map((cell) => element("td", {}, cell)));
  rebuild(byId("check-summary"), rows, () => rows.map(row));
}

function renderTrail(node, stops, labelOf, isCurrent) {
  const labels = stops.map(labelOf);
  const names = stops.map(({ name }) => name);
  rebuild(node, [labels, names], () => stops.map((stop, i) => button(labels[i], () => go(stop))));
  stops.forEach((stop, i) => setAttribute(node.children[i], "aria-pressed", isCurrent(stop)));
}

export function renderSoundcheck() {
  if (!current) return;
  if (position() < 0) go({ name: find(current.name).name || band.players[0].name, step: STEPS[0] }); // it has changed
  const { name, step } = current;
  const [stops, at] = [route(), position()];
  const firsts = stops.filter((stop) => [STEPS[0], SPEAKERS, SAVE].includes(stop.step));
  const isHere = (stop) => stop.name === name && (name !== "" || stop.step === step);
  const own = stops.filter((stop) => stop.name === name);
  renderTrail(byId("check-players"), firsts, (stop) => stop.name || stop.step.title, isHere);
  renderTrail(byId("check-steps"), own, (stop) => stop.step.title, (stop) => stop.step === step);
  byId("check-players").hidden = !band.named;
  byId("check-steps").hidden = band.named && name === "";
  for (const each of [...STEPS, SPEAKERS, SAVE]) byId(`check-${each.id}`).hidden = each !== step;
  const next = stops[at + 1];
  byId("check-back").disabled = at === 0;
  byId("check-next").hidden = !next;
  setText(byId("check-next"), next && next.name !== name && next.name ? `Next: ${next.name}` : "Next");
  step.render?.(find(name));
}
