// The piano roll. Time is counted in the daemon's frames of 10 ms, so the picture stops when the input does.
import { isBlack, noteName } from "./common.js";

const SPAN = 1000; // frames on the screen
const RING = 1200; // frames of activations kept
const KEYS = 46; // px
const LAG = 6; // frames behind the newest, so that scrolling is even though frames come in batches
const NOTE = "#ffb454";

/** RGBA for each byte of activation: clear, through deep blue, to pale cyan. */
const COLOURS = Array.from({ length: 256 }, (_, byte) => {
  const x = byte / 255;
  return [40 + 110 * x ** 3, 80 + 150 * x ** 1.5, 220 + 35 * x, 255 * Math.min(1, 1.25 * x ** 1.5)];
});

export class Roll {
  #canvas;
  #history = document.createElement("canvas"); // a ring: one column a frame, one row a pitch step
  #pitches = [];
  #rows = [];
  #step = 1;
  #low = 21;
  #high = 108;
  #notes = [];
  #shown = 0;
  #drawnAt = 0;
  #stale = true;
  newest = 0;
  held = new Map();

  constructor(canvas) {
    this.#canvas = canvas;
    new ResizeObserver(() => (this.#stale = true)).observe(canvas);
    this.setPitches(Array.from({ length: 88 }, (_, key) => 21 + key));
    this.#animate(0);
  }

  clear(frame) {
    this.#notes = [];
    this.held.clear();
    this.newest = this.#shown = frame;
    this.#history.width = RING;
    this.#stale = true;
  }

  /** Pitches need not be whole or evenly spaced. */
  setPitches(pitches) {
    if (!pitches.length || String(pitches) === String(this.#pitches)) return;
    const top = pitches.at(-1);
    this.#pitches = pitches;
    this.#step = Math.max(0.1, Math.min(1, ...pitches.slice(1).map((pitch, i) => pitch - pitches[i])));
    this.#rows = pitches.map((pitch) => Math.round((top - pitch) / this.#step));
    [this.#low, this.#high] = [Math.max(0, Math.round(pitches[0])), Math.round(top)];
    Object.assign(this.#history, { width: RING, height: this.#rows[0] + 1 });
    this.#stale = true;
  }

  addActivations(frame, bytes) {
    const column = new ImageData(1, this.#history.height);
    this.#rows.forEach((row, i) => column.data.set(COLOURS[bytes.charCodeAt(i) || 0], 4 * row));
    this.#history.getContext("2d").putImageData(column, frame % RING, 0);
    this.newest = frame + 1;
  }

  addNote(frame, pitch, velocity, age) {
    const at = frame - age / 10;
    if (this.held.has(pitch)) this.held.get(pitch).end = at;
    this.held.delete(pitch);
    if (velocity) {
      this.held.set(pitch, { pitch, velocity, start: at, end: Infinity, bends: [] });
      this.#notes = this.#notes.filter((note) => note.end > frame - RING);
      this.#notes.push(this.held.get(pitch));
    }
    this.#stale = true;
  }

  addBend(frame, pitch, semitones) {
    const bends = this.held.get(pitch)?.bends;
    if (bends?.push([frame, semitones]) > 2 * RING) bends.splice(0, RING);
  }

  #animate(time) {
    requestAnimationFrame((next) => this.#animate(next));
    const elapsed = time - this.#drawnAt;
    if (elapsed < 30 || (this.#shown === this.newest && !this.#stale)) return;
    const running = this.#shown + elapsed / 10;
    const behind = this.newest - LAG - running;
    this.#shown = Math.min(this.newest, behind > 30 ? this.newest - LAG : running + 0.05 * Math.max(behind, -LAG));
    this.#drawnAt = time;
    this.#stale = false;
    this.#draw();
  }

  #draw() {
    const canvas = this.#canvas;
    const { clientWidth: width, clientHeight: height } = canvas;
    const [across, down] = [Math.round(width * devicePixelRatio), Math.round(height * devicePixelRatio)];
    if (canvas.width !== across || canvas.height !== down) Object.assign(canvas, { width: across, height: down });
    const pen = canvas.getContext("2d");
    pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
    const edge = width - KEYS;
    const row = height / (this.#high - this.#low + 2);
    const view = {
      edge,
      row,
      height,
      x: (frame) => edge - ((this.#shown - frame) * edge) / SPAN,
      y: (pitch) => (this.#high + 1 - pitch) * row,
    };
    this.#drawGrid(pen, view);
    this.#drawActivations(pen, view);
    this.#notes.forEach((note) => this.#drawNote(pen, view, note));
    this.#drawKeys(pen, view);
  }

  #drawGrid(pen, { edge, row, height, x, y }) {
    pen.fillStyle = "#0b0d12";
    pen.fillRect(0, 0, edge, height);
    for (let pitch = this.#low; pitch <= this.#high; pitch++) {
      pen.fillStyle = "#0f1219";
      if (!isBlack(pitch)) pen.fillRect(0, y(pitch + 0.5), edge, row);
      pen.fillStyle = "#232937";
      if (pitch % 12 === 0) pen.fillRect(0, Math.round(y(pitch - 0.5)) - 1, edge, 1);
    }
    pen.fillStyle = "#181c26";
    for (let frame = 100 * Math.floor(this.#shown / 100); x(frame) > 0; frame -= 100) pen.fillRect(x(frame), 0, 1, height);
  }

  #drawActivations(pen, { row, x, y }) {
    const rows = this.#history.height;
    const [top, tall] = [y(this.#pitches.at(-1) + this.#step / 2), rows * this.#step * row];
    const lap = this.newest - (this.newest % RING);
    pen.imageSmoothingEnabled = false;
    for (const [first, start] of [[lap, lap], [this.newest - RING, lap - RING]]) {
      const count = Math.min(start + RING, this.newest) - first;
      if (count > 0) pen.drawImage(this.#history, first - start, 0, count, rows, x(first), top, x(first + count) - x(first), tall);
    }
  }

  /** A dot at the onset, then a wire that follows the pitch. Both grow with the velocity. */
  #drawNote(pen, { row, x, y }, { pitch, velocity, start, end, bends }) {
    const last = Math.min(end, this.#shown);
    if (start > this.#shown || x(last) < 0) return;
    const size = Math.min(Math.max(row, 5), 11) * (0.7 + velocity / 200);
    let semitones = 0;
    pen.strokeStyle = pen.fillStyle = NOTE;
    pen.lineWidth = size * 0.32;
    pen.lineJoin = "round";
    pen.beginPath();
    pen.moveTo(x(start), y(pitch));
    for (const [frame, bent] of bends) {
      if (frame > last) break;
      pen.lineTo(x(frame - 1), y(pitch + semitones));
      pen.lineTo(x(frame), y(pitch + (semitones = bent)));
    }
    pen.lineTo(x(last), y(pitch + semitones));
    pen.stroke();
    pen.beginPath();
    pen.arc(x(start), y(pitch), size / 2, 0, 2 * Math.PI);
    pen.fill();
  }

  #drawKeys(pen, { edge, row, height, y }) {
    pen.fillStyle = "#262c3a";
    pen.fillRect(edge, 0, KEYS, height);
    pen.font = "600 11px system-ui, sans-serif";
    pen.textAlign = "right";
    for (let pitch = this.#low; pitch <= this.#high; pitch++) {
      pen.fillStyle = this.held.has(pitch) ? NOTE : "#0b0d12";
      if (this.held.has(pitch) || isBlack(pitch)) pen.fillRect(edge, y(pitch + 0.5), isBlack(pitch) ? 18 : 24, row);
      if (pitch % 12 === 0) {
        pen.fillStyle = "#0b0d12";
        pen.fillRect(edge, Math.round(y(pitch - 0.5)) - 1, KEYS, 1);
        pen.fillStyle = "#b4bdce";
        pen.fillText(noteName(pitch), edge + KEYS - 3, Math.max(10, y(pitch - 0.5) - 3));
      }
    }
  }
}
