// States in words and in tones. The worst tone in the band colours the whole page.
import { band, on } from "./band.js";
import { link } from "./link.js";

const STATES = {
  running: ["good", "Listening"],
  starting: ["wary", "Starting"],
  silent: ["wary", "Input is silent"],
  clipping: ["bad", "Clipping"],
  overload: ["bad", "Overloaded"],
  "no-device": ["bad", "No input device"],
  stalled: ["bad", "Input stalled"],
  stopped: ["bad", "Stopped"],
};
const LINK_STATES = {
  connecting: ["wary", "Connecting"],
  frozen: ["bad", "No answer"],
  lost: ["bad", "No link: reconnecting"],
};
const FAINT = ["wary", "Next to no signal"];
const HISS = -64; // dBFS. A microphone hears more than this of any room, and a dead cable less
const NO_AUDIO = -120; // dBFS: the level of zeros, which the daemon names itself
const HISS_FOR_MS = 5000;
const WORST_FIRST = ["bad", "wary", "good"];

const hissSince = new WeakMap();

on("/status", (member, state, level) => {
  if (level >= HISS || level <= NO_AUDIO) hissSince.delete(member);
  else if (!hissSince.has(member)) hissSince.set(member, performance.now());
});

/** A member's `tone` and `text`, and its `level` in dBFS. With no link, nothing that it last said still holds. */
export function healthOf(member) {
  const [state, level] = member.said("/status") ?? ["starting", -Infinity];
  const faint = state === "running" && performance.now() - hissSince.get(member) > HISS_FOR_MS;
  const [tone, text] = LINK_STATES[link.state] ?? (faint ? FAINT : STATES[state]) ?? ["wary", state];
  return { tone, text, level: link.state === "up" ? level : -Infinity };
}

/** The worst that any player has. Its text names them, unless all have it. */
export function healthOfAll() {
  const all = band.players.map((player) => ({ name: player.name, ...healthOf(player) }));
  const [{ tone, text }] = WORST_FIRST.flatMap((wanted) => all.filter(({ tone }) => tone === wanted));
  const names = all.filter((each) => each.text === text).map(({ name }) => name);
  return { tone, text: names.length === all.length ? text : `${text}: ${names.join(", ")}` };
}
