// The roll of the last ten seconds: one player's notes over its activations, or a lane of notes for each player.
// It runs on the daemon's clock, so the picture stops when the input does.
import { band, on } from "./band.js";
import { byId, clamp } from "./common.js";
import { drawKeyRows, drawKeys, drawName, drawNote, drawPhrase, drawSeconds, drawSounds, INK, label, NOTE } from "./drawing.js";
import { Heat } from "./heat.js";
import { FRAME } from "./notes.js";

const SPAN = 1000; // frames on the screen
const LAG = 7; // frames behind the newest, so that scrolling is even though frames come in batches
const COAST = 35; // frames for which it scrolls on with no news: a little more than a heartbeat
const EASE = 0.05; // the share of its lead or lag that the picture makes up each time
const REDRAW = 30; // ms
const REDRAW_STILL = 200; // ms, while no audio comes
const MARGIN = { keys: 46, sounds: 104, lanes: 12 }; // px to the right of the present
const LANE_SPAN = 12; // the fewest semitones in a lane
const LANE_PADDING = 0.15; // of its span, above and below
const LANE_EASE = 0.2; // the share of the way to a new span that it goes each time
const canvas = byId("roll");

let now = 0;
let drawnAt = 0;
let heat = { player: null };
const laneRanges = new WeakMap();

const placesOf = (player) => (player.sounds.length ? player.sounds.map((_, place) => place) : player.pitches);
const placeOf = (player, pitch) => (player.sounds.length ? player.pitches.indexOf(pitch) : pitch);

/** A fresh picture for another player, or for other pitches. */
function heatOf(player) {
  const places = String(placesOf(player));
  if (heat.player !== player || heat.places !== places) heat = { player, places, picture: new Heat(placesOf(player)) };
  return heat.picture;
}

on("/activations", (player, bytes) => player === band.chosen && heatOf(player).add(band.frame, atob(bytes)));

/** The places from `low` to `high`, between the heights `top` and `top + height`. */
function viewOf({ width, height, top = 0 }, margin, low, high, padding) {
  const [edge, row] = [width - margin, height / (high - low + 1 + 2 * padding)];
  const x = (frame) => edge - ((now - frame) * edge) / SPAN;
  const y = (place) => top + (high + 0.5 + padding - place) * row;
  return { now, width, height, low, high, edge, row, x, y };
}

function drawNotes(pen, view, player, colour) {
  for (const note of player.notes.recent) {
    const place = placeOf(player, note.pitch);
    if (place >= 0) drawNote(pen, view, place, note, colour);
  }
}

function drawPlayer(pen, box, player) {
  const [places, named] = [placesOf(player), player.sounds.length > 0];
  if (!places.length) {
    const text = player.can("teach") ? "No sounds yet: teach one under Instrument" : "";
    return label(pen, text, { x: box.width / 2, y: box.height / 2, size: 15, align: "center" });
  }
  const [low, high] = [Math.max(0, Math.round(places[0])), Math.round(places[places.length - 1])];
  const view = viewOf(box, named ? MARGIN.sounds : MARGIN.keys, low, high, named ? 0 : 0.5);
  if (!named) drawKeyRows(pen, view);
  drawSeconds(pen, view);
  heatOf(player).draw(pen, view);
  drawNotes(pen, view, player, NOTE);
  for (const phrase of player.notes.phrases) drawPhrase(pen, view, phrase);
  if (named) drawSounds(pen, view, player.sounds, player.sounding);
  else drawKeys(pen, view, player.notes.held);
}

/** The places that a lane shows. They glide to fit the notes on the screen. */
function laneRange(player) {
  if (player.sounds.length) return [0, player.sounds.length - 1];
  const pitches = player.notes.recent.map(({ pitch }) => pitch);
  if (!pitches.length) return [0, LANE_SPAN];
  const [low, high] = [Math.min(...pitches), Math.max(...pitches)];
  const spare = Math.max(0, LANE_SPAN - (high - low)) / 2;
  const wanted = [low - spare, high + spare];
  const range = (laneRanges.get(player) ?? wanted).map((end, i) => end + LANE_EASE * (wanted[i] - end));
  laneRanges.set(player, range);
  return range;
}

function drawLanes(pen, box) {
  const height = box.height / band.players.length;
  drawSeconds(pen, viewOf(box, MARGIN.lanes, 0, 0, 0));
  band.players.forEach((player, lane) => {
    const [low, high] = laneRange(player);
    const top = lane * height;
    const view = viewOf({ ...box, top, height }, MARGIN.lanes, low, high, LANE_PADDING * (high - low));
    drawNotes(pen, view, player, player.colour);
    pen.fillStyle = INK.line;
    if (lane) pen.fillRect(0, Math.round(top), box.width, 1);
    drawName(pen, player.name, top + Math.min(16, height / 2), player.colour);
  });
}

function draw() {
  const box = { width: canvas.clientWidth, height: canvas.clientHeight };
  const [width, height] = [Math.round(box.width * devicePixelRatio), Math.round(box.height * devicePixelRatio)];
  if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
  const pen = canvas.getContext("2d");
  pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
  pen.fillStyle = INK.ground;
  pen.fillRect(0, 0, box.width, box.height);
  if (band.players.includes(band.chosen)) drawPlayer(pen, box, band.chosen);
  else drawLanes(pen, box);
}

function advance(elapsed) {
  const sinceNews = (performance.now() - band.frameAt) / FRAME;
  const due = band.frame + Math.min(sinceNews, COAST) - LAG;
  const running = now + elapsed / FRAME;
  const adrift = sinceNews > COAST || Math.abs(due - running) > COAST;
  now = adrift ? due : running + EASE * clamp(due - running, -COAST, COAST);
}

const calm = matchMedia("(prefers-reduced-motion: reduce)"); // the roll then moves in steps

export function animateRoll(time = 0) {
  requestAnimationFrame(animateRoll);
  const stopped = time - band.frameAt > 2 * COAST * FRAME;
  if (time - drawnAt < (stopped || calm.matches ? REDRAW_STILL : REDRAW) || !canvas.clientWidth) return;
  advance(time - drawnAt);
  drawnAt = time;
  draw();
}
