// All that the daemon has said, which the views show. They change none of it but `band.chosen`.
import { send } from "./link.js";
import { Notes } from "./notes.js";
import { noteName } from "./words.js";

const COLOURS = ["#ffb454", "#6cc7ff", "#c9a2ff", "#d3e36b", "#ff9ac1", "#6fe3d4", "#ffa07e", "#9aa8ff"];
const ANSWER_TIMEOUT_MS = 60000; // for which an answer is awaited

/** A player, or the band as a whole. */
class Member {
  constructor(name, colour = COLOURS[0]) {
    this.name = name;
    this.colour = colour;
    this.setup = { params: [], can: [], usesTemplates: false, canIgnore: false, taught: [] };
    this.notes = new Notes();
    this.latest = new Map(); // address: its arguments, and when they came
  }

  /** The arguments of the last message to `address`, unless that is more than `within` ms old. */
  said(address, within = Infinity) {
    const message = this.latest.get(address);
    return message && performance.now() - message.at <= within ? message.values : undefined;
  }

  value(address) {
    return this.said(address)?.[0];
  }

  /** Undefined if the preset has no such parameter. */
  param(name) {
    return this.setup.params.some((param) => param.name === name) ? this.value(`/param/${name}`) : undefined;
  }

  can(ability) {
    return this.setup.can.includes(ability);
  }

  get pitches() {
    return this.said("/pitches") ?? [];
  }

  get sounds() {
    return this.said("/sounds") ?? [];
  }

  /** A drum's or a taught sound's name, or else the note's. */
  nameOf(pitch) {
    return this.sounds[this.pitches.indexOf(pitch)] ?? noteName(pitch);
  }

  get sounding() {
    return this.notes.sounding(band.frame).map((pitch) => this.nameOf(pitch));
  }

  send(address, ...values) {
    send(this.name, address, ...values);
  }

  /** Sends, and resolves to whether `answer` came and no refusal. */
  request(answer, address, ...values) {
    this.send(address, ...values);
    return new Promise((resolve) => {
      const settle = (outcome) => {
        stops.forEach((stop) => stop());
        resolve(outcome);
      };
      const stops = [
        on(answer, (member) => member.name === this.name && settle(true)),
        on("/error", (member, refused) => refused.endsWith(address) && settle(false)),
      ];
      setTimeout(settle, ANSWER_TIMEOUT_MS, false);
    });
  }
}

const nobody = new Member("");

/** A soloist is both the `root` and the only player. `frame` is the daemon's clock, in steps of 10 ms. */
export const band = { root: nobody, players: [nobody], chosen: nobody, named: false, frame: 0, frameAt: 0 };

export const library = () => band.root.value("library") ?? { templates: {}, speakers: [], presets: [], instruments: [] };

const listeners = new Map();

/** Calls `listener(member, ...arguments)` before the message is noted down. Returns a function that stops that. */
export function on(address, listener) {
  if (!listeners.has(address)) listeners.set(address, new Set());
  listeners.get(address).add(listener);
  return () => listeners.get(address).delete(listener);
}

/** Shows one member in detail. The daemon sends this page the activations and bends of that one alone. */
export function choose(member) {
  band.chosen = member;
  member.send("watch");
}

export const find = (name) => band.players.find((player) => player.name === name) ?? band.root;

function meet(names) {
  band.root = new Member("");
  band.named = names.length > 0;
  band.players = band.named ? names.map((name, i) => new Member(name, COLOURS[i % COLOURS.length])) : [band.root];
  band.frame = 0;
  choose(find(band.chosen.name));
}

export function take([frame, name, address, ...values]) {
  if (address === "hello") meet(values);
  if (frame > band.frame) Object.assign(band, { frame, frameAt: performance.now() });
  const member = find(name);
  listeners.get(address)?.forEach((listener) => listener(member, ...values));
  member.latest.set(address, { values, at: performance.now() });
  if (address === "setup") member.setup = values[0];
  else if (address === "/note") member.notes.play(frame, ...values);
  else if (address === "/bend") member.notes.bend(frame, ...values);
  else if (address === "/expression") member.notes.express(...values);
  else if (address === "/phrase") member.notes.phrase(frame, ...values);
  else if (address === "/held") member.notes.keepOnly(frame, values);
}
