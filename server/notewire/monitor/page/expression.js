// Under the roll: the chosen member's phrase, and while the fold is open, its held notes' expression and its chroma.
import { band, on } from "./band.js";
import { byId, clamp, element, rebuild, setText } from "./common.js";
import { link } from "./link.js";
import { noteName } from "./words.js";

const RANGE = 54; // dB under fortissimo at which a bar is empty, as for the activations
const BRIGHTEST = 36; // semitones, at which a bar is palest

let asked = null; // the player whose expression the daemon is sending

on("hello", () => (asked = null));

const hasExpression = (member) => member.param("tuning") !== undefined;

/** The daemon works it out only while it can be seen. */
export function askForExpression(onDesk) {
  const seen = onDesk && byId("expression").open && !document.hidden && link.state === "up";
  const wanted = seen && hasExpression(band.chosen) ? band.chosen : null;
  if (wanted !== asked) band.chosen.send(wanted ? "express" : "unexpress");
  asked = wanted;
}

function phraseText(member) {
  const [starts, seconds, notes] = member.said("/phrase") ?? [];
  if (starts === undefined) return "";
  return starts ? "In a phrase" : `Last phrase: ${notes} ${notes === 1 ? "note" : "notes"}, ${seconds.toFixed(1)} s`;
}

/** Fills `list` with a bar for each of `names`. */
function barsOf(list, names) {
  const bar = (name) => element("li", {}, element("i"), element("b", {}, name), element("small"));
  rebuild(list, names, () => names.map(bar));
  return [...list.children];
}

const setShare = (bar, name, share) => bar.style.setProperty(name, clamp(share, 0, 1).toFixed(2));

export function renderExpression() {
  const member = band.chosen;
  setText(byId("phrase"), phraseText(member));
  byId("expression").classList.toggle("none", !hasExpression(member));
  if (!asked) return;
  const notes = [...member.notes.held.values()].filter(({ loudness }) => loudness !== undefined);
  notes.sort((a, b) => a.pitch - b.pitch);
  barsOf(byId("voices"), notes.map(({ pitch }) => noteName(pitch))).forEach((bar, index) => {
    const { loudness, brightness } = notes[index];
    setShare(bar, "--level", 1 + (20 * Math.log10(loudness)) / RANGE);
    setShare(bar, "--bright", brightness / BRIGHTEST);
    setText(bar.lastChild, `+${Math.round(brightness)}`);
  });
  const levels = atob(member.value("/chroma") ?? "");
  const classes = Array.from({ length: 12 }, (_, step) => noteName(60 + step).slice(0, -1));
  barsOf(byId("chroma"), classes).forEach((bar, step) => setShare(bar, "--level", (levels.charCodeAt(step) || 0) / 255));
}
