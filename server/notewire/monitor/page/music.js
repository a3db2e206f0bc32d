// The chosen member's chord, key and beat, and the button that taps the tempo.
import { band, on } from "./band.js";
import { byId, setText } from "./common.js";
import { chordName, keyName, UNKNOWN } from "./words.js";

const BEATS_MISSED = 2.5; // after which the beat counts as stopped
const FLASH = 220; // ms

/** Whole beats a minute, or 0 while there is no beat. */
export function tempoOf(member) {
  const tempo = member.value("/beat");
  return tempo && member.said("/beat", (BEATS_MISSED * 60000) / tempo) ? Math.round(tempo) : 0;
}

on("/beat", (member) => {
  if (member === band.chosen) byId("pulse").animate([{ opacity: 1 }, { opacity: 0.2 }], FLASH);
});

// A tap is the moment at which the finger lands. A click with no pointer behind it comes from the keyboard.
byId("tap").onpointerdown = () => band.chosen.send("/tap");
byId("tap").onclick = ({ detail }) => detail || band.chosen.send("/tap");

export function renderMusic() {
  setText(byId("chord"), chordName(band.chosen.said("/chord")));
  setText(byId("key"), keyName(band.chosen.said("/key")));
  const tempo = tempoOf(band.chosen);
  setText(byId("tempo"), tempo || UNKNOWN);
  const [beat, beats] = band.chosen.said("/bar") ?? [];
  setText(byId("bar"), tempo && beat ? `${beat} of ${beats}` : UNKNOWN);
}
