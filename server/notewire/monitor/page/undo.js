// Every change that this page makes to the sound goes through here, so that it can be taken back.
import { band, find, on } from "./band.js";
import { byId, setAttribute } from "./common.js";
import { sceneName } from "./header.js";
import { about, notify } from "./notice.js";

export const UNSAVED = "unsaved"; // the name of templates that were taught, and are in no file
const DEPTH = 100;
const SLOW = 700; // ms
let steps = [];
let undoing = false;

const last = () => steps[steps.length - 1];

/** `revert` returns nothing, or why it could not. `isVoid(address)` tells whether a refusal left nothing to revert. */
function remember(what, revert, { gesture = {}, isVoid = () => false } = {}) {
  if (last()?.gesture !== gesture) steps = [...steps.slice(1 - DEPTH), { what, revert, gesture, isVoid }];
}

on("/error", (member, address) => last()?.isVoid(address) && steps.pop());

/** All the calls of one drag share a `gesture`, which is any object, and are undone as one. */
export function setParam(member, name, value, gesture) {
  const [before, preset] = [member.param(name), member.value("/preset")];
  const revert = () => {
    const current = find(member.name);
    if (current.value("/preset") === preset) current.send(`/param/${name}`, before);
    else return `the preset is no longer ${preset}`;
  };
  const isVoid = (refused) => refused.endsWith(`/param/${name}`) && member.param(name) === before;
  const what = about(member, `${name.replaceAll("_", " ")} back to ${before}`);
  if (String(value) !== String(before)) remember(what, revert, { gesture, isVoid });
  member.send(`/param/${name}`, value);
}

function settingsOf(member) {
  const [preset, templates, channel] = ["/preset", "/templates", "/channel"].map((address) => member.value(address));
  const params = Object.fromEntries(member.setup.params.map(({ name }) => [name, member.param(name)]));
  return { name: member.name, preset, templates, channel, params };
}

async function restore({ name, preset, templates, channel, params }) {
  const member = find(name);
  if (member.value("/preset") !== preset) {
    if (!(await member.request("/preset", "/preset/switch", preset))) return `${preset} did not load`;
    await member.request("/channel", "/channel"); // once this is answered, all the preset's values have come
  }
  const inFiles = ![templates, member.value("/templates")].includes(UNSAVED); // else undoing would lose some
  if (member.value("/templates") !== templates && inFiles) member.send("/templates/load", templates);
  if (member.value("/channel") !== channel) member.send("/channel", channel);
  // The lower end of a range may never pass the upper, so the one that widens it goes first.
  const widens = (key) => key.endsWith("low") === params[key] < member.param(key);
  const changed = Object.keys(params).filter((key) => params[key] !== member.param(key));
  for (const key of changed.sort((a, b) => widens(b) - widens(a))) member.send(`/param/${key}`, params[key]);
}

/** A request that says so if it takes a while, as a preset does that is still being compiled. */
function load(member, answer, address, name) {
  const timer = setTimeout(notify, SLOW, about(member, `Loading ${name}…`));
  return member.request(answer, address, name).finally(() => clearTimeout(timer));
}

/** Switches a player's preset, templates or channel. `answer` is the address that holds it. */
export async function change(player, answer, address, value) {
  const [before, was] = [settingsOf(player), player.value(answer)];
  if (value === was || !(await load(player, answer, address, value)) || was === UNSAVED) return;
  remember(about(player, `${answer.slice(1)} back to ${was}`), () => restore(before));
}

/** Undoing it also brings back what had not been saved in the scene before. */
export async function loadScene(name) {
  const [before, was] = [[...new Set([band.root, ...band.players])].map(settingsOf), sceneName()];
  if (!(await load(band.root, "/scene", "/scene/switch", name))) return;
  remember(`back to before the scene “${name}”`, async () => {
    if (was && was !== name) await band.root.request("/scene", "/scene/switch", was);
    return (await Promise.all(before.map(restore))).find(Boolean);
  });
}

async function undo() {
  if (undoing || !steps.length) return;
  const { what, revert } = steps.pop();
  undoing = true;
  const obstacle = await revert();
  undoing = false;
  notify(obstacle ? `Not undone, since ${obstacle}.` : `Undone: ${what}.`, obstacle ? "wary" : "good");
}

let lineUp;
on("hello", (root, ...names) => {
  if (String(names) !== lineUp) steps = [];
  lineUp = String(names);
});

byId("undo").onclick = undo;
addEventListener("keydown", (event) => {
  const typing = event.target.matches("input[type=text], input:not([type])");
  const offered = byId("undo").offsetParent !== null && byId("undo").matches(":enabled");
  if ((event.ctrlKey || event.metaKey) && !event.shiftKey && event.key === "z" && !typing && offered) undo();
});

export function renderUndo() {
  byId("undo").disabled = undoing || !steps.length;
  setAttribute(byId("undo"), "title", last()?.what ?? "Nothing to undo");
}
