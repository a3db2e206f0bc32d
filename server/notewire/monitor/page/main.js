// The link to the daemon. It sends batches of [frame, address, ...arguments], and takes [address, ...arguments].
import { byId, noteName, notify } from "./common.js";
import { InstrumentPanel } from "./instrument.js";
import { ParamPanel } from "./params.js";
import { Roll } from "./roll.js";

const SILENCE = 5000; // ms without a batch after which the link counts as dead
const RETRY = 1000;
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

let socket;
const send = (...message) => socket.readyState === WebSocket.OPEN && socket.send(JSON.stringify(message));
const roll = new Roll(byId("roll"));
const params = new ParamPanel(byId("params"), send);
const instrument = new InstrumentPanel(send);

function showState(tone, text) {
  byId("state").dataset.tone = tone;
  if (byId("state").textContent !== text) byId("state").textContent = text;
}

function showSounding() {
  byId("sounding").textContent = [...roll.held.keys()].sort((a, b) => a - b).map(noteName).join(" ");
}

function endNotes(frame, spared) {
  for (const pitch of roll.held.keys()) if (!spared.includes(pitch)) roll.addNote(frame, pitch, 0, 0);
  showSounding();
}

const handlers = {
  hello(frame) {
    roll.clear(frame);
    byId("tuning").textContent = "–";
    showSounding();
    setOnline(true);
  },
  setup(frame, setup) {
    params.build(setup.params);
    instrument.build(setup);
  },
  "/status"(frame, state, level, load, dropped) {
    showState(...(STATES[state] ?? ["wary", state]));
    byId("level").textContent = level > -100 ? `${Math.round(level)} dB`.replace("-", "−") : "−∞ dB";
    byId("level-bar").style.clipPath = `inset(0 ${Math.min(100, Math.max(0, level / -0.6))}% 0 0)`;
    byId("load").textContent = `${Math.round(100 * load)}%`;
    byId("dropped").textContent = dropped;
  },
  "/note"(frame, pitch, velocity, channel, age) {
    roll.addNote(frame, pitch, velocity, age);
    showSounding();
  },
  "/held": (frame, ...pitches) => endNotes(frame, pitches),
  "/activations": (frame, bytes) => roll.addActivations(frame, atob(bytes)),
  "/pitches": (frame, ...pitches) => roll.setPitches(pitches),
  "/bend": (frame, pitch, semitones) => roll.addBend(frame, pitch, semitones),
  "/tuning": (frame, hertz) => (byId("tuning").textContent = `${hertz.toFixed(1)} Hz`),
  "/preset": (frame, name) => instrument.showLoaded("preset", name),
  "/templates": (frame, name) => instrument.showLoaded("templates", name),
  "/saved": (frame, kind, name) => notify(`Saved the ${kind} “${name}”.`),
  "/learn/state": (frame, ...state) => instrument.showCalibration(...state),
  "/learn/rejected": (frame, pitch, reason) => instrument.showRejection(reason),
  "/error"(frame, address, reason) {
    notify(reason, true);
    params.refresh();
  },
};

function setOnline(online) {
  document.body.classList.toggle("offline", !online);
  document.querySelector("aside").inert = byId("panic").disabled = !online;
}

function connect() {
  let watchdog;
  const lose = () => {
    clearTimeout(watchdog);
    socket.onmessage = socket.onclose = null;
    socket.close();
    setOnline(false);
    showState("bad", "No link: reconnecting");
    instrument.showCalibration("idle", 0, 0, 0);
    endNotes(roll.newest, []);
    setTimeout(connect, RETRY);
  };
  socket = new WebSocket(`ws://${location.host}/_monitor/socket`);
  socket.onclose = lose;
  socket.onmessage = ({ data }) => {
    clearTimeout(watchdog);
    watchdog = setTimeout(lose, SILENCE);
    for (const [frame, address, ...values] of JSON.parse(data)) {
      if (address.startsWith("/param/")) params.show(address.slice("/param/".length), values[0]);
      else handlers[address]?.(frame, ...values);
    }
  };
  watchdog = setTimeout(lose, SILENCE);
}

const tabs = document.querySelectorAll("[role=tab]");
for (const tab of tabs) {
  tab.onclick = () => {
    for (const other of tabs) {
      other.setAttribute("aria-selected", other === tab);
      byId(other.getAttribute("aria-controls")).hidden = other !== tab;
    }
  };
}
byId("panic").onclick = () => send("/panic");
connect();
