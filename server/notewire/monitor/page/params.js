// One control for each row of the daemon's parameter table.
import { element, noteName } from "./common.js";

const STEPS = 1000;
const SETTLE = 400; // ms after a touch in which the daemon's echoes do not move the control

export class ParamPanel {
  #panel;
  #send;
  #table = "";
  #controls = new Map();
  #values = new Map();

  constructor(panel, send) {
    this.#panel = panel;
    this.#send = send;
  }

  build(table) {
    if (JSON.stringify(table) === this.#table) return;
    this.#table = JSON.stringify(table);
    this.#controls.clear();
    this.#panel.replaceChildren(...table.map((param) => this.#row(param)));
    this.refresh();
  }

  /** After a refusal, this makes the control spring back. */
  refresh() {
    this.#values.forEach((value, name) => this.show(name, value));
  }

  show(name, value) {
    this.#values.set(name, value);
    this.#controls.get(name)?.(value);
  }

  #row(param) {
    const unit = element("small", {}, param.unit);
    let settling = null;
    let answered = false;
    const set = (value) => {
      this.#send(`/param/${param.name}`, value);
      answered = false;
      clearTimeout(settling);
      settling = setTimeout(() => {
        settling = null;
        if (answered) show(this.#values.get(param.name));
      }, SETTLE);
    };
    const isSwitch = param.whole && param.low === 0 && param.high === 1;
    const { inputs, show } = (param.choices.length ? menu : isSwitch ? toggle : slider)(param, set);
    inputs.at(-1).id = `param-${param.name}`;
    this.#controls.set(param.name, (value) => {
      if (param.name === "low" || param.name === "high") unit.textContent = noteName(value);
      answered = true;
      if (settling === null) show(value);
    });
    const label = element("label", { htmlFor: inputs.at(-1).id }, param.name.replaceAll("_", " "), unit);
    return element("div", { className: "param" }, label, element("p", { className: "help" }, param.help), ...inputs);
  }
}

function menu(param, set) {
  const select = element("select", {}, ...param.choices.map((choice) => new Option(choice)));
  select.onchange = () => set(select.value);
  return { inputs: [select], show: (value) => (select.value = value) };
}

function toggle(param, set) {
  const box = element("input", { type: "checkbox", role: "switch" });
  box.onchange = () => set(Number(box.checked));
  return { inputs: [box], show: (value) => (box.checked = Boolean(value)) };
}

function slider({ name, low, high, whole }, set) {
  const logarithmic = low > 0 && high >= 100 * low;
  const steps = whole && !logarithmic ? high - low : STEPS;
  const [warp, unwarp] = logarithmic ? [Math.log, Math.exp] : [Number, Number];
  const range = element("input", { type: "range", max: steps, ariaLabel: `${name} slider` });
  const field = element("input", { type: "text", inputMode: low < 0 ? "text" : "decimal", autocomplete: "off" });
  const digits = whole ? 0 : Math.max(0, 2 - Math.floor(Math.log10(high - low + 0.1 * high)));
  const fill = () => range.style.setProperty("--filled", `${(100 * range.value) / steps}%`);
  let typing = false;
  range.oninput = () => {
    const exact = unwarp(warp(low) + ((warp(high) - warp(low)) * range.value) / steps);
    const rounded = Number(logarithmic && !whole ? exact.toPrecision(2) : exact.toFixed(digits));
    field.value = Math.min(high, Math.max(low, rounded));
    fill();
    set(Number(field.value));
  };
  field.oninput = () => (typing = true);
  field.onblur = () => (typing = false);
  field.onchange = () => {
    typing = false;
    set(field.value); // as typed: the daemon reads "0,5" and "30 ms", and words the refusal
  };
  const show = (value) => {
    if (!typing) field.value = Number(value.toPrecision(7));
    range.value = (steps * (warp(value) - warp(low))) / (warp(high) - warp(low));
    fill();
  };
  return { inputs: [range, field], show };
}
