// The side panel's tabs. The band as a whole has no instrument.
import { band } from "./band.js";
import { byId, setAttribute } from "./common.js";
import { hasHeard, lacksInput } from "./setup.js";

const tabs = [...document.querySelectorAll("[role=tab]")];
let wanted = tabs[0];
let lackedInput = false;

for (const tab of tabs) tab.onclick = () => (wanted = tab);

export function renderTabs() {
  byId("instrument-tab").hidden = !band.players.includes(band.chosen);
  if (lacksInput() && !lackedInput && !hasHeard()) wanted = byId("setup-tab");
  lackedInput = lacksInput();
  const open = wanted.hidden ? tabs[0] : wanted;
  for (const tab of tabs) {
    setAttribute(tab, "aria-selected", tab === open);
    byId(tab.getAttribute("aria-controls")).hidden = tab !== open;
  }
}
