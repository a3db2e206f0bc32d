// The chosen player's activations as a picture: a ring with a column for each frame and a row for each pitch step.
import { KEPT } from "./notes.js";

const FINEST_STEP = 0.1; // semitones
const JITTER = 1; // frames that may be missed with no audio lost, where an engine's hop is not quite the band's

/** RGBA for each byte of activation: clear, through deep blue, to pale cyan. */
const COLOURS = Array.from({ length: 256 }, (_, byte) => {
  const x = byte / 255;
  return [40 + 110 * x ** 3, 80 + 150 * x ** 1.5, 220 + 35 * x, 255 * Math.min(1, 1.25 * x ** 1.5)];
});

export class Heat {
  /** `places` are the heights of the activations on the roll, rising. They need not be whole or evenly spaced. */
  constructor(places) {
    this.top = Math.max(...places, 0);
    this.step = Math.max(FINEST_STEP, Math.min(1, ...places.slice(1).map((place, i) => place - places[i])));
    this.rows = places.map((place) => Math.round((this.top - place) / this.step));
    this.ring = Object.assign(document.createElement("canvas"), { width: KEPT, height: (this.rows[0] ?? 0) + 1 });
    this.end = 0; // the frame after the newest
  }

  add(frame, bytes) {
    const pen = this.ring.getContext("2d");
    const column = new ImageData(1, this.ring.height);
    this.rows.forEach((row, i) => column.data.set(COLOURS[bytes.charCodeAt(i) || 0], 4 * row));
    for (let missed = Math.max(this.end, frame - KEPT); missed < frame; missed++) {
      if (frame - this.end <= JITTER) pen.putImageData(column, missed % KEPT, 0);
      else pen.clearRect(missed % KEPT, 0, 1, this.ring.height);
    }
    pen.putImageData(column, frame % KEPT, 0);
    this.end = frame + 1;
  }

  /** The ring is cut where it wraps, so it is drawn in two pieces. */
  draw(pen, { row, x, y }) {
    const rows = this.ring.height;
    const [top, tall] = [y(this.top + this.step / 2), rows * this.step * row];
    const wrap = this.end - (this.end % KEPT);
    pen.imageSmoothingEnabled = false;
    for (const [first, last] of [[this.end - KEPT, wrap], [wrap, this.end]]) {
      const [column, count] = [(first + KEPT) % KEPT, last - first];
      if (count > 0) pen.drawImage(this.ring, column, 0, count, rows, x(first), top, x(last) - x(first), tall);
    }
  }
}
