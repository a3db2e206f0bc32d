// What belongs to the whole show: its scenes, the recording and the input.
import { band } from "./band.js";
import { button, byId, onNamed, rebuild, setAttribute, setText } from "./common.js";
import { sceneName } from "./header.js";
import { loadScene } from "./undo.js";

export const sceneNames = () => band.root.said("/scenes") ?? [];

onNamed(byId("save-scene"), sceneNames, (name) => band.root.send("/config/save", name));

byId("record").onclick = () => {
  if (!band.root.value("/recording")) band.root.send("/record/start");
  else if (confirm("Stop recording?")) band.root.send("/record/stop");
};

export function renderShow() {
  const [recording, file] = band.root.said("/recording") ?? [];
  const [input, channels] = band.root.said("/input") ?? [];
  rebuild(byId("scenes"), sceneNames(), () => sceneNames().map((name) => button(name, () => loadScene(name))));
  for (const scene of byId("scenes").children) setAttribute(scene, "aria-pressed", scene.textContent === sceneName());
  setText(byId("input-in-full"), channels ? `${input}, ${channels} channel${channels > 1 ? "s" : ""}` : "");
  setText(byId("record"), recording ? "Stop recording" : "Record");
  setText(byId("record-file"), recording ? `Recording to ${file}` : "Keeps every microphone, and the notes as MIDI.");
}
