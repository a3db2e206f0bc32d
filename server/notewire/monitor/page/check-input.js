// The soundcheck's first step: the instrument, and the input channel, chosen by seeing which meter moves.
import { band } from "./band.js";
import { channelCount, isFeed, showChannels } from "./channels.js";
import { byId, setText } from "./common.js";
import { showPresets, switchPreset } from "./instrument.js";
import { change } from "./undo.js";

const MICROPHONE = {
  label: (channel) => `Channel ${channel}`,
  isChosen: (channel) => channelCount() === 1 || band.chosen.value("/channel") === channel,
  isBarred: isFeed,
  choose: (channel) => change(band.chosen, "/channel", "/channel", channel),
};

byId("check-preset").onchange = switchPreset;

export function renderInputCheck(player) {
  showPresets(byId("check-preset"));
  setText(byId("check-input-name"), band.root.value("/input") ?? "");
  byId("check-mix").hidden = player.value("/channel") !== 0 || channelCount() < 2;
  showChannels(byId("channels"), MICROPHONE);
}
