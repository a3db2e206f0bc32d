// A slider that scrolling cannot move. The browser's own jumps to wherever a finger lands, even one that then scrolls.
// So it takes no pointer, and is there for the keyboard, screen readers and its looks. Its frame takes the pointer.
import { clamp, element } from "./common.js";

const INTENT = 12; // px that a finger must travel before it is plain which way it is going
const SIDEWAYS = 2; // how many times as far across as down it must have gone by then
const THUMB = 22; // px
const SCROLL_KEYS = ["PageUp", "PageDown", "Home", "End"];

/** Positions are whole numbers from 0 to `steps`. `move(position, gesture)` has one `gesture` for a whole drag. */
export function slider(label, steps, move) {
  const range = element("input", { type: "range", max: steps, "aria-label": label });
  const frame = element("div", { className: "slider" }, range);
  let drag = null;
  let keystrokes = {};

  const show = (position) => {
    range.value = position;
    range.style.setProperty("--filled", `${(100 * range.value) / steps}%`);
  };
  const moveTo = (position) => {
    const before = range.value;
    show(Math.round(clamp(position, 0, steps)));
    if (range.value !== before) move(Number(range.value), drag);
  };
  const stepsIn = (pixels) => (steps * pixels) / (frame.clientWidth - THUMB);

  frame.onpointerdown = ({ pointerId, pointerType, button, clientX, clientY }) => {
    if (drag || button || range.matches(":disabled")) return;
    drag = { pointerId, x: clientX, y: clientY, from: Number(range.value), engaged: pointerType === "mouse" };
    frame.setPointerCapture(pointerId);
    const under = stepsIn(clientX - frame.getBoundingClientRect().left - THUMB / 2);
    if (drag.engaged && Math.abs(under - drag.from) > stepsIn(THUMB / 2)) moveTo((drag.from = under));
  };
  frame.onpointermove = ({ pointerId, clientX, clientY }) => {
    if (pointerId !== drag?.pointerId) return;
    const [across, down] = [clientX - drag.x, clientY - drag.y];
    if (drag.engaged) moveTo(drag.from + stepsIn(across));
    else if (Math.hypot(across, down) < INTENT) return;
    else if (Math.abs(across) > SIDEWAYS * Math.abs(down)) Object.assign(drag, { engaged: true, x: clientX });
    else drag = null;
  };
  frame.onpointerup = frame.onpointercancel = ({ pointerId, type }) => {
    if (pointerId !== drag?.pointerId) return;
    if (type === "pointercancel" && drag.engaged) moveTo(drag.from); // the browser took it for a scroll after all
    drag = null;
  };
  range.onfocus = () => (keystrokes = {});
  range.addEventListener("keydown", (event) => SCROLL_KEYS.includes(event.key) && event.preventDefault());
  range.oninput = () => {
    show(range.value);
    move(Number(range.value), keystrokes);
  };
  return { frame, show: (position) => drag?.engaged || show(position) };
}
