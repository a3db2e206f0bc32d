// The strokes of the roll. A `view` turns a frame into `x` and a place into `y`; a `row` is one place high.
// A place is a pitch, or the number of a named sound. The present is at `edge`, and the keys are to the right of it.
import { clamp } from "./common.js";
import { FRAME } from "./notes.js";
import { isBlack, noteName } from "./words.js";

export const INK = { ground: "#0b0d12", stripe: "#0f1219", second: "#181c26", line: "#232937", key: "#262c3a" };
export const NOTE = "#ffb454";
const LABEL = "#b4bdce";
const SECOND = 1000 / FRAME;

function fill(pen, colour, ...box) {
  pen.fillStyle = colour;
  pen.fillRect(...box);
}

export function label(pen, text, { x, y, colour = LABEL, size = 11, align = "left", room }) {
  Object.assign(pen, { fillStyle: colour, font: `600 ${size}px system-ui, sans-serif`, textAlign: align });
  pen.textBaseline = "middle";
  pen.fillText(text, x, y, room);
}

/** A lane's name, on a plate that the notes pass under. */
export function drawName(pen, name, y, colour) {
  const place = { x: 18, y, colour, size: 13 };
  label(pen, "", place); // sets the font for measuring
  fill(pen, INK.ground, 0, y - 9, place.x + pen.measureText(name).width + 8, 18);
  label(pen, name, place);
}

export function drawSeconds(pen, { now, height, x }) {
  for (let frame = SECOND * Math.floor(now / SECOND); x(frame) > 0; frame -= SECOND) {
    fill(pen, INK.second, x(frame), 0, 1, height);
  }
}

export function drawKeyRows(pen, { low, high, edge, row, y }) {
  for (let pitch = low; pitch <= high; pitch++) {
    if (!isBlack(pitch)) fill(pen, INK.stripe, 0, y(pitch + 0.5), edge, row);
    if (pitch % 12 === 0) fill(pen, INK.line, 0, Math.round(y(pitch - 0.5)) - 1, edge, 1);
  }
}

export function drawKeys(pen, { low, high, edge, width, height, row, y }, held) {
  fill(pen, INK.key, edge, 0, width - edge, height);
  for (let pitch = low; pitch <= high; pitch++) {
    const key = [edge, y(pitch + 0.5), isBlack(pitch) ? 18 : 24, row];
    if (held.has(pitch) || isBlack(pitch)) fill(pen, held.has(pitch) ? NOTE : INK.ground, ...key);
    if (pitch % 12) continue;
    fill(pen, INK.ground, edge, Math.round(y(pitch - 0.5)) - 1, width - edge, 1);
    label(pen, noteName(pitch), { x: width - 3, y: Math.max(7, y(pitch - 0.5) - 7), align: "right" });
  }
}

/** In place of keys: a lane for each named sound, lit while it sounds. */
export function drawSounds(pen, { edge, width, height, row, y }, names, sounding) {
  fill(pen, INK.key, edge, 0, width - edge, height);
  names.forEach((name, place) => {
    const lit = sounding.includes(name);
    if (lit) fill(pen, NOTE, edge, y(place + 0.5), width - edge, row);
    fill(pen, INK.line, 0, Math.round(y(place + 0.5)), edge, 1);
    fill(pen, INK.ground, edge, Math.round(y(place + 0.5)), width - edge, 1);
    const [size, room] = [clamp(row - 2, 8, 14), width - edge - 14];
    label(pen, name, { x: edge + 8, y: y(place), colour: lit ? INK.ground : LABEL, size, room });
  });
}

/** A bracket along the top, which stays open while the phrase goes on. */
export function drawPhrase(pen, { now, x }, { start, end }) {
  if (start > now) return;
  const [left, right] = [x(start), x(Math.min(end, now))];
  fill(pen, LABEL, left, 4, right - left, 2);
  for (const edge of end > now ? [left] : [left, right - 2]) fill(pen, LABEL, edge, 4, 2, 8);
}

/** A dot at the onset, then a wire that follows the pitch. Both grow with the velocity. */
export function drawNote(pen, { now, row, x, y }, place, { velocity, start, end, bends }, colour) {
  const last = Math.min(end, now);
  if (start > now || x(last) < 0) return;
  const size = clamp(row, 5, 11) * (0.7 + velocity / 200);
  let semitones = 0;
  Object.assign(pen, { strokeStyle: colour, fillStyle: colour, lineWidth: size * 0.32, lineJoin: "round" });
  pen.beginPath();
  pen.moveTo(x(start), y(place));
  for (const [frame, bent] of bends) {
    if (frame > last) break;
    pen.lineTo(x(frame - 1), y(place + semitones));
    semitones = bent;
    pen.lineTo(x(frame), y(place + semitones));
  }
  pen.lineTo(x(last), y(place + semitones));
  pen.stroke();
  pen.beginPath();
  pen.arc(x(start), y(place), size / 2, 0, 2 * Math.PI);
  pen.fill();
}
