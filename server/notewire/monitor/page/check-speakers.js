// The soundcheck's step for the loudspeakers: whether their feed comes in, and is taken out of each microphone.
import { band, library, on } from "./band.js";
import { FEEDS, levelOf, showChannels } from "./channels.js";
import { byId, element, rebuild } from "./common.js";
import { removalNoteOf } from "./readouts.js";
import { about } from "./notice.js";

const PLAYING = -50; // dBFS, from which a channel is taken to carry sound
const CLIPPING = -0.5; // dBFS
const ENOUGH_DB = 6; // taken out of a microphone
const METERS_A_SECOND = 4;
const LEARNING_S = 8; // of sound from the loudspeakers, by which removal should have learned the room

/** Since the feeds were last changed: each channel's peak, each player's best removal, and the seconds of sound. */
let heard;

export function startSpeakerCheck() {
  heard = { feeds: String(library().speakers), peaks: [], removed: new Map(), seconds: 0 };
}
startSpeakerCheck();

const feedsPlay = () => library().speakers.some((channel) => band.root.said("/meters")?.[channel - 1] > PLAYING);

on("/meters", (root, ...levels) => {
  heard.peaks = levels.map((level, i) => Math.max(level, heard.peaks[i] ?? -Infinity));
  if (feedsPlay()) heard.seconds += 1 / METERS_A_SECOND;
});
on("/bleed", ({ name }, decibels) => heard.removed.set(name, Math.max(decibels, heard.removed.get(name) ?? 0)));

function ofFeed(channel) {
  const peak = heard.peaks[channel - 1] ?? levelOf(channel);
  if (peak >= CLIPPING) return ["bad", `Channel ${channel} clips. Turn its input down, and mark it again.`];
  if (peak > PLAYING) return ["good", `The feed comes in on channel ${channel}.`];
  return ["wary", `Nothing comes in on channel ${channel}. If the loudspeakers are playing, check its cable or loopback.`];
}

function ofMicrophone(player) {
  const removed = Math.round(heard.removed.get(player.name) ?? 0);
  const say = (tone, text) => [tone, about(player, text)];
  if (removalNoteOf(player)) return say("wary", removalNoteOf(player));
  if (removed >= ENOUGH_DB) return say("good", `${removed} dB of the loudspeakers are taken out.`);
  if (heard.seconds < LEARNING_S) return say("wary", "Learning the room. Keep the loudspeakers playing.");
  if (!(heard.peaks[player.value("/channel") - 1] > PLAYING)) return say("good", "This microphone hardly hears them.");
  return say("bad", "What this microphone hears is not in the feed. Let the band rest, and send the feed all that the loudspeakers play.");
}

export function renderSpeakerCheck() {
  const { speakers } = library();
  if (heard.feeds !== String(speakers)) startSpeakerCheck();
  showChannels(byId("check-feeds"), FEEDS);
  const findings = [...speakers.map(ofFeed), ...(heard.seconds ? band.players.map(ofMicrophone) : [])];
  const row = ([tone, text]) => element("li", { className: "lamp", "data-tone": tone }, text);
  rebuild(byId("check-findings"), findings, () => findings.map(row));
}
