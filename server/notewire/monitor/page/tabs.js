// The side panel's tabs. The band as a whole has no instrument.
import { band } from "./band.js";
import { byId, setAttribute } from "./common.js";

const tabs = [...document.querySelectorAll("[role=tab]")];
let wanted = tabs[0];

for (const tab of tabs) tab.onclick = () => (wanted = tab);

export function renderTabs() {
  byId("instrument-tab").hidden = !band.players.includes(band.chosen);
  const open = wanted.hidden ? tabs[0] : wanted;
  for (const tab of tabs) {
    setAttribute(tab, "aria-selected", tab === open);
    byId(tab.getAttribute("aria-controls")).hidden = tab !== open;
  }
}
