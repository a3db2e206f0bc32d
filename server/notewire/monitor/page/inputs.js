// The input for each kind of parameter. Each has `nodes`, the last of which takes the label, and `show(value)`.
import { clamp, element } from "./common.js";
import { slider } from "./slider.js";

const STEPS = 1000;

export function inputFor(param, set) {
  const isSwitch = param.whole && param.low === 0 && param.high === 1;
  return (param.choices.length ? menu : isSwitch ? toggle : number)(param, set);
}

function menu({ choices }, set) {
  const select = element("select", {}, ...choices.map((choice) => new Option(choice)));
  select.onchange = () => set(select.value);
  return { nodes: [select], show: (value) => select.value === value || (select.value = value) };
}

function toggle(param, set) {
  const box = element("input", { type: "checkbox", role: "switch" });
  box.onclick = () => set(Number(box.checked));
  return { nodes: [box], show: (value) => (box.checked = Boolean(value)) };
}

function number({ name, low, high, whole }, set) {
  const logarithmic = low > 0 && high >= 100 * low;
  const steps = whole && !logarithmic ? high - low : STEPS;
  const [warp, unwarp] = logarithmic ? [Math.log, Math.exp] : [Number, Number];
  const digits = whole ? 0 : Math.max(0, 2 - Math.floor(Math.log10(high - low + 0.1 * Math.abs(high))));
  const field = element("input", { type: "text", inputMode: low < 0 ? "text" : "decimal", autocomplete: "off" });
  let typing = false;

  const track = slider(`${name} slider`, steps, (position, gesture) => {
    const exact = unwarp(warp(low) + ((warp(high) - warp(low)) * position) / steps);
    const rounded = Number(logarithmic && !whole ? exact.toPrecision(2) : exact.toFixed(digits));
    field.value = clamp(rounded, low, high);
    set(Number(field.value), gesture);
  });
  field.oninput = () => (typing = true);
  field.onblur = () => (typing = false);
  field.onchange = () => {
    typing = false;
    set(field.value); // as typed: the daemon reads "0,5" and "30 ms", and words the refusal
  };
  const show = (value) => {
    const text = String(Number(value.toPrecision(7)));
    if (!typing && field.value !== text) field.value = text;
    track.show((steps * (warp(value) - warp(low))) / (warp(high) - warp(low)));
  };
  return { nodes: [track.frame, field], show };
}
