const NAMES = ["C", "C♯", "D", "D♯", "E", "F", "F♯", "G", "G♯", "A", "A♯", "B"];

export const noteName = (pitch) => NAMES[pitch % 12] + (Math.floor(pitch / 12) - 1);
export const isBlack = (pitch) => NAMES[pitch % 12].length > 1;
export const byId = (id) => document.getElementById(id);

/** Strings among `children` become text nodes, so that a name can never be markup. */
export function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

let noticeTimer;

export function notify(text, bad = false) {
  const notice = Object.assign(byId("notice"), { textContent: text, className: bad ? "bad" : "", hidden: false });
  clearTimeout(noticeTimer);
  noticeTimer = setTimeout(() => (notice.hidden = true), bad ? 10000 : 5000);
}
