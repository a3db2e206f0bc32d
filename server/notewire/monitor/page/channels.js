// The input's channels as buttons, each with its meter and with who uses it.
import { band, library } from "./band.js";
import { button, element, rebuild, setAttribute, setText } from "./common.js";
import { meter, showLevel } from "./meter.js";

const RENEW_MS = 2000; // the daemon sends the meters for 5 s after it is asked
const ALWAYS_SHOWN = 8; // channels. A sound server claims 32, so a higher one is shown once it is in use or has sound
let askedAt = -Infinity;
let highestHeard = 0;

export const channelCount = () => band.root.said("/input")?.[1] ?? 0;
export const isFeed = (channel) => library().speakers.includes(channel);
export const playersOn = (channel) => band.players.filter((player) => player.value("/channel") === channel);

/** In dBFS, for as long as this is asked. */
export function levelOf(channel) {
  if (performance.now() - askedAt > RENEW_MS) {
    askedAt = performance.now();
    band.root.send("/meters");
  }
  return band.root.said("/meters", RENEW_MS)?.[channel - 1] ?? -Infinity;
}

function shownChannels() {
  const all = Array.from({ length: channelCount() }, (_, i) => i + 1);
  const alive = all.filter((channel) => isFeed(channel) || playersOn(channel).length || levelOf(channel) > -120);
  highestHeard = Math.max(highestHeard, ...alive);
  return all.slice(0, Math.max(ALWAYS_SHOWN, highestHeard));
}

const userOf = (channel) => (isFeed(channel) ? "speakers" : playersOn(channel).map(({ name }) => name || "in use").join(", "));

/** `role` has a button's `label`, its `choose`, and whether it `isChosen` or `isBarred`, each by channel. */
export function showChannels(list, role) {
  const channels = shownChannels();
  rebuild(list, channels, () =>
    channels.map((channel) => {
      const made = button("", () => role.choose(channel), { className: "channel", "aria-label": role.label(channel) });
      made.append(element("b", {}, channel), meter(), element("small"));
      return made;
    }),
  );
  channels.forEach((channel, i) => {
    const node = list.children[i];
    node.disabled = role.isBarred(channel);
    setAttribute(node, "aria-pressed", role.isChosen(channel));
    setText(node.querySelector("small"), userOf(channel));
    showLevel(node, levelOf(channel));
  });
}

export const FEEDS = {
  label: (channel) => `Feed on channel ${channel}`,
  isChosen: isFeed,
  isBarred: (channel) => playersOn(channel).length > 0,
  choose(channel) {
    const others = library().speakers.filter((each) => each !== channel);
    const feeds = isFeed(channel) ? others : [...others, channel].sort((a, b) => a - b);
    band.root.send("/input/speakers", ...(feeds.length ? feeds : [0]));
  },
};
