// The saved scenes, and the set list.
import { band } from "./band.js";
import { button, byId, element, onNamed, rebuild, setAttribute, setText, showMenu } from "./common.js";
import { sceneName } from "./header.js";
import { loadScene } from "./undo.js";

export const sceneNames = () => band.root.said("/scenes") ?? [];
const setlist = () => band.root.said("/scene/list") ?? [];
const setSetlist = (names) => band.root.send("/scene/list", ...(names.length ? names : ["none"]));
const icon = (sign, label, onclick) => button(sign, onclick, { className: "icon", title: label, "aria-label": label });

onNamed(byId("save-scene"), sceneNames, (name, { title }) => {
  band.root.send("/config/save", name);
  title.value = "";
});
byId("add-to-list").onclick = () => setSetlist([...setlist(), byId("to-list").value]);
for (const way of ["previous", "next"]) {
  for (const step of document.querySelectorAll(`.${way}-scene`)) step.onclick = () => band.root.send(`/scene/${way}`);
}

function rename(name) {
  const wanted = prompt(`A new name for “${name}”`, name)?.trim();
  if (wanted && wanted !== name) band.root.send("/scene/rename", name, wanted);
}

function remove(name) {
  if (confirm(`Delete “${name}”? Its file is kept in notewire’s trash.`)) band.root.send("/scene/delete", name);
}

function sceneRow(name) {
  return element(
    "div",
    { className: "row" },
    button(name, () => loadScene(name), { className: "wide" }),
    icon("✎", `Rename ${name}`, () => rename(name)),
    icon("×", `Delete ${name}`, () => remove(name)),
  );
}

function listRow(name, place, names) {
  const others = names.filter((_, each) => each !== place);
  const moveTo = (to) => () => setSetlist([...others.slice(0, to), name, ...others.slice(to)]);
  const [up, down] = [icon("↑", `Move ${name} up`, moveTo(place - 1)), icon("↓", `Move ${name} down`, moveTo(place + 1))];
  up.disabled = place === 0;
  down.disabled = place === others.length;
  const title = element("span", {}, element("small", {}, place + 1), name);
  return element("li", { className: "row" }, title, up, down, icon("×", `Take ${name} off the list`, () => setSetlist(others)));
}

/** The next scene is named where that is certain, which it is not after one that is played twice. */
export function renderSteps() {
  const order = setlist().length ? setlist() : sceneNames();
  const once = order.filter((name) => name === sceneName()).length === 1;
  const next = once ? order[order.indexOf(sceneName()) + 1] : undefined;
  const label = next ? `Next: ${next}` : once ? "That was the last" : "Next scene";
  byId("stage-scenes").hidden = !order.length;
  setText(byId("stage-scenes").querySelector(".next-scene"), label);
}

export function renderScenes() {
  const [scenes, listed] = [sceneNames(), setlist()];
  rebuild(byId("scenes"), scenes, () => scenes.map(sceneRow));
  scenes.forEach((name, i) => setAttribute(byId("scenes").children[i].firstChild, "aria-pressed", name === sceneName()));
  rebuild(byId("setlist"), listed, () => listed.map(listRow));
  listed.forEach((name, i) => setAttribute(byId("setlist").children[i], "aria-current", name === sceneName()));
  showMenu(byId("to-list"), scenes);
  for (const control of document.querySelectorAll("#add-to-list, #show .previous-scene, #show .next-scene")) {
    control.disabled = !scenes.length;
  }
}
