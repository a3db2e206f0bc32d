// A level as a bar, from −60 dBFS to full scale.
import { clamp, element } from "./common.js";

const RANGE = 60; // dB

export const meter = () => element("span", { className: "meter" }, element("i"));

export function showLevel(node, level) {
  const unlit = clamp(Math.round((-100 * level) / RANGE), 0, 100);
  node.querySelector(".meter i").style.clipPath = `inset(0 ${unlit}% 0 0)`;
}
