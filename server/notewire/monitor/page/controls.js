// A control for each parameter of the chosen member: the basic ones first, and the rest under a fold.
import { band, find } from "./band.js";
import { button, byId, element, rebuild, setText } from "./common.js";
import { inputFor } from "./inputs.js";
import { setParam } from "./undo.js";
import { noteName } from "./words.js";

const SETTLE = 400; // ms after a touch in which the daemon's echoes do not move the control
const SHAPES = {
  notes: "notes",
  both: "activations, notes",
  activations: "activations",
  music: "chord, key, beat",
  wiring: "wiring",
};
const renderers = new WeakMap();

function control(owner, param) {
  const { name, shapes } = param;
  const words = name.replaceAll("_", " ");
  let touchedAt = -Infinity;
  const input = inputFor(param, (value, gesture) => {
    touchedAt = performance.now();
    setParam(find(owner), name, value, gesture);
  });
  const id = (input.nodes[input.nodes.length - 1].id = `param-${name}`);
  const unit = element("small", {}, param.unit);
  const reset = button("↺", () => setParam(find(owner), name, param.default), {
    className: "reset",
    title: `Reset to ${param.default}`,
    "aria-label": `Reset ${words}`,
  });
  const row = element(
    "div",
    { className: "param" },
    element("label", { htmlFor: id }, words, unit),
    element("span", { className: "shapes", "data-shapes": shapes, title: "What it shapes" }, SHAPES[shapes]),
    element("p", { className: "help" }, param.help),
    element("div", { className: "row" }, ...input.nodes, reset),
  );
  renderers.set(row, () => {
    const value = find(owner).param(name);
    if (value === undefined) return;
    if (name === "low" || name === "high") setText(unit, noteName(value));
    reset.disabled = value === param.default;
    if (performance.now() - touchedAt > SETTLE) input.show(value); // so a refused value springs back
  });
  return row;
}

export function renderControls() {
  const { name, setup } = band.chosen;
  const anyBasic = setup.params.some(({ basic }) => basic);
  const first = setup.params.filter(({ basic }) => basic || !anyBasic);
  const rank = ({ shapes }) => Object.keys(SHAPES).indexOf(shapes);
  const folded = setup.params.filter((param) => !first.includes(param)).sort((a, b) => rank(a) - rank(b));
  for (const [list, params] of [[byId("basic"), first], [byId("further"), folded]]) {
    rebuild(list, [name, params], () => params.map((param) => control(name, param)));
    for (const row of list.children) renderers.get(row)();
  }
  byId("fold").hidden = !folded.length;
  byId("band-hint").hidden = band.players.includes(band.chosen);
}
