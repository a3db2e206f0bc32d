// The stage view: large, and locked. Only Panic and the steps along the set list answer a touch.
// It takes a long press to leave.
import { awake, keepAwake } from "./awake.js";
import { band, choose } from "./band.js";
import { byId, element, rebuild, setAttribute, setText } from "./common.js";
import { healthOf, healthOfAll } from "./health.js";
import { send } from "./link.js";
import { meter, showLevel } from "./meter.js";
import { renderSteps } from "./scenes.js";

const HASH = "#stage"; // so that a reload or a bookmark comes back to it
const HOLD = 1000; // ms; stage.css fills the button in as long
const NOTE_SIZES = [1.55, 1.2, 0.95, 0.75, 0.6]; // em
const OVERHANG = 0.15; // em below the last line, where note names have no ink
const unlock = byId("unlock");
let holding;

export const onStage = () => location.hash === HASH;

export function followAddress() {
  document.body.classList.toggle("on-stage", onStage());
  keepAwake(onStage());
  if (onStage()) send("", "unwatch");
  else choose(band.chosen);
}

function go(hash) {
  history.replaceState(null, "", location.pathname + location.search + hash);
  followAddress();
}

function letGo() {
  clearTimeout(holding);
  unlock.classList.remove("held");
}

function hold() {
  letGo();
  unlock.classList.add("held");
  holding = setTimeout(() => {
    letGo();
    go("");
  }, HOLD);
}

byId("open-stage").onclick = () => go(HASH);
unlock.onpointerdown = hold;
unlock.addEventListener("keydown", ({ key, repeat }) => [" ", "Enter"].includes(key) && !repeat && hold());
unlock.onpointerup = unlock.onpointerleave = unlock.onpointercancel = unlock.onkeyup = unlock.onblur = letGo;
addEventListener("contextmenu", (event) => onStage() && event.preventDefault());
addEventListener("hashchange", followAddress);

function tile({ colour }) {
  const made = element(
    "div",
    { className: "tile" },
    element("b", { className: "lamp" }, element("span"), element("small")),
    element("p", { className: "notes" }),
    meter(),
  );
  made.style.setProperty("--colour", colour);
  return made;
}

/** In the largest size at which all of them fit. */
function showNotes(node, text) {
  const overflows = () => node.scrollHeight - node.clientHeight > OVERHANG * parseInt(getComputedStyle(node).fontSize);
  if (node.textContent === text && !overflows()) return;
  node.textContent = text;
  for (const size of NOTE_SIZES) {
    node.style.fontSize = `${size}em`;
    if (!overflows()) break;
  }
}

export function renderStage() {
  const tiles = byId("stage");
  const { length } = band.players;
  rebuild(tiles, band.players.map(({ name }) => name), () => band.players.map(tile));
  setAttribute(tiles, "data-size", length === 1 ? "solo" : length <= 4 ? "few" : length <= 9 ? "many" : "crowd");
  band.players.forEach((player, place) => {
    const node = tiles.children[place];
    const { tone, text, level } = healthOf(player);
    setAttribute(node, "data-tone", tone);
    setText(node.querySelector(".lamp span"), player.name || (player.value("/preset") ?? ""));
    setText(node.querySelector(".lamp small"), tone === "good" || text === healthOfAll().text ? "" : text);
    showNotes(node.querySelector(".notes"), player.param("mute") ? "muted" : player.sounding.join(" "));
    showLevel(node, level);
  });
  renderSteps();
  byId("may-sleep").hidden = !awake.refused;
}
