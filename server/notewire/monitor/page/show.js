// The recording of the show.
import { band } from "./band.js";
import { byId, setText } from "./common.js";

byId("record").onclick = () => {
  if (!band.root.value("/recording")) band.root.send("/record/start");
  else if (confirm("Stop recording?")) band.root.send("/record/stop");
};

export function renderShow() {
  const [recording, file] = band.root.said("/recording") ?? [];
  setText(byId("record"), recording ? "Stop recording" : "Record");
  setText(byId("record-file"), recording ? `Recording to ${file}` : "Keeps every microphone, and the notes as MIDI.");
}
