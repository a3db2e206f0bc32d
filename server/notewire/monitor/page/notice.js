// One line at a time: what was saved, and what was refused.
import { on } from "./band.js";
import { byId } from "./common.js";

const SHOWN_FOR = { good: 4000, wary: 12000, bad: 10000 }; // ms
const notice = byId("notice");
let timer;

export function notify(text, tone = "good") {
  Object.assign(notice, { textContent: text, hidden: false });
  notice.dataset.tone = tone;
  clearTimeout(timer);
  timer = setTimeout(() => (notice.hidden = true), SHOWN_FOR[tone]);
}

export const about = (member, text) => (member.name ? `${member.name}: ${text}` : text);

on("/error", (member, address, reason) => notify(about(member, reason), "bad"));
on("/saved", (member, kind, name) => notify(`Saved the ${kind === "config" ? "scene" : kind} “${name}”.`));
