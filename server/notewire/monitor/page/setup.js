// The rig: the audio input, the players, the loudspeakers' feed and the MIDI ports.
import { band, on } from "./band.js";
import { channelCount, FEEDS, isFeed, playersOn, showChannels } from "./channels.js";
import { button, byId, element, rebuild, setText, showMenu } from "./common.js";
import { showInstruments } from "./instrument.js";

const form = byId("add-player");
let asked = false; // for the devices and the ports, since the page was last greeted
let heardAudio = false;

export const lacksInput = () => ["no-device", "stalled"].includes(band.root.value("/status"));

/** Whether there has been audio since the page was opened. An input that goes mid-show takes nobody to Set up. */
export const hasHeard = () => heardAudio;

on("hello", () => (asked = false));
on("/status", (member, state) => (heardAudio ||= !["starting", "no-device", "stalled", "stopped"].includes(state)));
on("/midi/port", (member) => member === band.root && band.named && askForOwnPorts());

const askForOwnPorts = () => band.players.forEach((player) => player.send("/midi/port"));

function ask() {
  asked = true;
  for (const address of ["/input/devices", "/midi/ports", "/midi/port"]) band.root.send(address);
}

byId("look-again").onclick = ask;
byId("device").onchange = ({ target }) => band.root.send("/input/select", target.value);
byId("midi").onchange = ({ target }) => band.root.send("/midi/select", target.value);
byId("own-midi").onchange = ({ target }) => band.chosen.send("/midi/select", target.value);

form.onsubmit = async (event) => {
  event.preventDefault();
  const { title, channel, preset } = form.elements;
  const name = title.value.trim().replace(/\s+/g, "-");
  if (await band.root.request("/players", "/players/add", name, Number(channel.value), preset.value)) title.value = "";
};

function playerRow([name, channel, preset], place, all) {
  const remove = () => confirm(`Remove ${name}, with their soundcheck?`) && band.root.send("/players/remove", name);
  return element(
    "li",
    { className: "row" },
    element("span", {}, name || "You", element("small", {}, `${preset}, ${channel ? `channel ${channel}` : "all channels"}`)),
    all.length > 1 ? button("Remove", remove, { "aria-label": `Remove ${name}` }) : "",
  );
}

/** A device is listed with its audio system, as "NAME, SYSTEM", and /input gives the name alone. */
function showDevices() {
  const name = band.root.value("/input") ?? "";
  const devices = band.root.said("/input/devices") ?? [];
  const current = lacksInput() ? "Choose…" : devices.find((each) => each.startsWith(`${name}, `)) ?? name;
  showMenu(byId("device"), devices, current);
  byId("no-input").hidden = !lacksInput();
  setText(byId("input-in-full"), lacksInput() ? "" : `${name}, ${channelCount()} channel${channelCount() > 1 ? "s" : ""}`);
}

function showFreeChannels() {
  const channels = Array.from({ length: channelCount() }, (_, i) => i + 1).filter((channel) => !isFeed(channel));
  const order = [...channels.filter((each) => !playersOn(each).length), ...channels.filter((each) => playersOn(each).length)];
  showMenu(form.elements.channel, order, undefined, (channel) => `Channel ${channel}${playersOn(channel).length ? ", shared" : ""}`);
}

function showPorts() {
  const ports = ["none", ...(band.root.said("/midi/ports") ?? [])];
  showMenu(byId("midi"), ports, band.root.value("/midi/port"));
  showMenu(byId("own-midi"), ports, band.chosen.value("/midi/port"));
  setText(byId("own-midi-name"), `For ${band.chosen.name}`);
  byId("own-midi-row").hidden = !band.chosen.name;
}

export function renderSetup() {
  document.body.classList.toggle("no-input", lacksInput() && !hasHeard());
  if (byId("setup").offsetParent === null) return;
  if (!asked) ask();
  const rows = band.players.map((player) => [player.name, player.value("/channel"), player.value("/preset")]);
  rebuild(byId("line-up"), rows, () => rows.map(playerRow));
  showDevices();
  showFreeChannels();
  showInstruments(form.elements.preset);
  showChannels(byId("feeds"), FEEDS);
  showPorts();
}
