// The top bar, and the colour of the whole page.
import { band } from "./band.js";
import { byId, setAttribute, setText } from "./common.js";
import { healthOfAll } from "./health.js";
import { link } from "./link.js";

export const sceneName = () => (band.root.value("/scene") === "none" ? "" : band.root.value("/scene") ?? "");

byId("panic").onclick = () => band.root.send("/panic");

export function renderHeader() {
  const { tone, text } = healthOfAll();
  const [, , load = 0, dropped = 0] = band.root.said("/status") ?? [];
  setAttribute(document.body, "data-tone", tone);
  setAttribute(document.body, "data-link", link.state);
  setText(byId("state"), text);
  setText(byId("input"), band.root.value("/input") ?? "");
  setText(byId("scene"), sceneName());
  setText(byId("load"), `${Math.round(100 * load)}%`);
  setText(byId("dropped"), dropped);
  byId("recording").hidden = !band.root.value("/recording") || link.state !== "up";
  for (const controls of document.querySelectorAll("fieldset, #panic")) controls.disabled = link.state === "lost";
  const title = [tone === "bad" ? text : sceneName(), "notewire"].filter(Boolean).join(" · ");
  if (document.title !== title) document.title = title;
}
