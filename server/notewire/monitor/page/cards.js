// The band at a glance: a card for each player, which opens that player in detail.
import { band, choose } from "./band.js";
import { button, byId, element, rebuild, setAttribute, setText } from "./common.js";
import { healthOf, healthOfAll } from "./health.js";
import { meter, showLevel } from "./meter.js";
import { tempoOf } from "./music.js";
import { bleedOf } from "./readouts.js";
import { chordName, keyName, UNKNOWN } from "./words.js";

const cards = byId("cards");
const members = () => [band.root, ...band.players];
const known = (...texts) => texts.filter((text) => text && text !== UNKNOWN).join(" · ");

function card({ name, colour }, place) {
  const made = button("", () => choose(members()[place]), { className: "card", "aria-label": name || "The band" });
  made.style.setProperty("--colour", name ? colour : "var(--text)");
  made.append(
    element("b", { className: "lamp" }, name || "Band"),
    element("small", { className: "preset" }),
    name ? meter() : "",
    element("span", { className: "notes" }),
    element("small", { className: "facts" }),
  );
  return made;
}

function showPlayer(node, player) {
  const { tone, text, level } = healthOf(player);
  const bypassed = bleedOf(player) && player.value("/removal") === "bypassed";
  const removed = bypassed ? "removal is off" : bleedOf(player) && `${bleedOf(player)} removed`;
  setAttribute(node, "data-tone", tone);
  showLevel(node, level);
  setText(node.querySelector(".preset"), player.value("/preset") ?? "");
  setText(node.querySelector(".notes"), player.param("mute") ? "muted" : player.sounding.join(" "));
  setText(node.querySelector(".facts"), tone === "good" ? known(removed, chordName(player.said("/chord"))) : text);
}

function showBand(node, root) {
  setAttribute(node, "data-tone", healthOfAll().tone);
  setText(node.querySelector(".notes"), known(chordName(root.said("/chord"))));
  setText(node.querySelector(".facts"), known(keyName(root.said("/key")), tempoOf(root) && `${tempoOf(root)} bpm`));
}

export function renderCards() {
  cards.hidden = !band.named;
  if (!band.named) return;
  rebuild(cards, members().map(({ name }) => name), () => members().map(card));
  members().forEach((member, place) => {
    setAttribute(cards.children[place], "aria-pressed", member === band.chosen);
    (member.name ? showPlayer : showBand)(cards.children[place], member);
  });
}
