// Numbers and labels as a musician reads them.
const NAMES = ["C", "C♯", "D", "D♯", "E", "F", "F♯", "G", "G♯", "A", "A♯", "B"];
const FLAT_NAMES = ["C", "D♭", "D", "E♭", "E", "F", "G♭", "G", "A♭", "A", "B♭", "B"];
const QUALITIES = { maj: "", min: "m", min7: "m7", min6: "m6", hdim7: "m7♭5", minmaj7: "m(maj7)", maj6: "6" };
const SILENCE = -100; // dBFS
export const UNKNOWN = "–";

export const noteName = (pitch) => NAMES[pitch % 12] + (Math.floor(pitch / 12) - 1);
export const isBlack = (pitch) => NAMES[pitch % 12].length > 1;
export const minus = (number) => String(number).replace("-", "−");
export const signed = (number) => (number > 0 ? `+${number}` : minus(number));
export const levelText = (level) => (level > SILENCE ? `${minus(Math.round(level))} dB` : "−∞ dB");

const withSigns = (root) => root[0] + root.slice(1).replace("#", "♯").replace("b", "♭");

/** From the arguments of /chord: "Eb:min7/b3" is E♭m7/G♭. */
export function chordName([label, root, bass] = ["N"]) {
  if (label === "N") return UNKNOWN;
  const [letter, quality = "maj"] = label.split("/")[0].split(":");
  const flat = letter.slice(1) === "b" || letter === "F" || (label.includes("/b") && !letter.includes("#"));
  const under = bass >= 0 && bass !== root ? `/${(flat ? FLAT_NAMES : NAMES)[bass]}` : "";
  return withSigns(letter) + (QUALITIES[quality] ?? quality) + under;
}

/** From the arguments of /key. */
export function keyName([label] = ["N"]) {
  const [tonic, mode] = label.split(":");
  return mode ? `${withSigns(tonic)} ${mode === "min" ? "minor" : "major"}` : UNKNOWN;
}
