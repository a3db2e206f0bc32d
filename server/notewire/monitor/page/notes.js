// One player's recent notes and phrases. Times are the daemon's frames.
export const FRAME = 10; // ms
export const KEPT = 1200; // frames of the past that can be drawn
const SHORTEST_SHOWN = 25; // frames for which a note's name stays, so that a drum's can be read

export class Notes {
  constructor() {
    this.recent = [];
    this.held = new Map();
    this.phrases = [];
  }

  play(frame, pitch, velocity, channel = 0, age = 0) {
    const at = frame - age / FRAME;
    if (this.held.has(pitch)) this.held.get(pitch).end = at;
    this.held.delete(pitch);
    if (!velocity) return;
    const note = { pitch, velocity, told: frame, start: at, end: Infinity, bends: [] };
    this.held.set(pitch, note);
    this.recent = [...this.recent.filter(({ end }) => end > frame - KEPT), note];
  }

  bend(frame, pitch, semitones) {
    const bends = this.held.get(pitch)?.bends;
    if (bends?.push([frame, semitones]) > 2 * KEPT) bends.splice(0, KEPT);
  }

  express(pitch, loudness, brightness) {
    if (this.held.has(pitch)) Object.assign(this.held.get(pitch), { loudness, brightness });
  }

  /** An end comes in the gap after its phrase, and says how long that was. */
  phrase(frame, starts, seconds) {
    const last = this.phrases[this.phrases.length - 1];
    if (starts) this.phrases = [...this.phrases.filter(({ end }) => end > frame - KEPT), { start: frame, end: Infinity }];
    else if (last?.end === Infinity) last.end = last.start + (1000 * seconds) / FRAME;
  }

  keepOnly(frame, pitches) {
    for (const pitch of this.held.keys()) if (!pitches.includes(pitch)) this.play(frame, pitch, 0);
  }

  /** The pitches to name, low to high. */
  sounding(frame) {
    const shown = this.recent.filter(({ told, end }) => end === Infinity || frame - told < SHORTEST_SHOWN);
    return [...new Set(shown.map(({ pitch }) => pitch))].sort((a, b) => a - b);
  }

  clear() {
    this.recent = [];
    this.held.clear();
    this.phrases = [];
  }
}
