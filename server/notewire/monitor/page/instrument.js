// Presets, templates, adaptation, and the calibration's prompt.
import { byId, element, isBlack, noteName, notify } from "./common.js";

export class InstrumentPanel {
  #setup = { configs: [], templates: [] };
  #loaded = { preset: "", templates: "" };
  #keys = new Map();
  #calibration = { state: "idle", pitch: 0, reason: "" };

  constructor(send) {
    for (const kind of ["preset", "templates"]) {
      byId(kind).onchange = ({ target }) => {
        notify(`Loading ${target.value}…`);
        send(`/${kind}/load`, target.value);
        target.value = this.#loaded[kind]; // until the daemon says that it has changed
      };
    }
    const onSubmit = (id, kind, act) => {
      byId(id).onsubmit = (event) => {
        event.preventDefault();
        const name = event.target.elements.title.value.trim();
        if (!this.#setup[kind].includes(name) || confirm(`Replace “${name}”?`)) act(name, event.target.elements);
      };
    };
    onSubmit("save-config", "configs", (name) => send("/config/save", name));
    onSubmit("save-adaptation", "templates", (name) => send("/adapt/save", name));
    onSubmit("calibrate", "templates", (name, { step }) => send("/learn/start", name, Number(step.value)));
    byId("reset-adaptation").onclick = () => send("/adapt/reset");
    for (const action of ["skip", "finish", "cancel"]) byId(action).onclick = () => send(`/learn/${action}`);
    for (let pitch = 21; pitch <= 108; pitch++) {
      this.#keys.set(pitch, element("i", { className: isBlack(pitch) ? "black" : pitch === 60 ? "middle" : "" }));
    }
    byId("prompt-keys").append(...this.#keys.values());
  }

  build(setup) {
    const options = (names) => names.map((name) => new Option(name, name));
    const group = (label, names) => (names.length ? [element("optgroup", { label }, ...options(names))] : []);
    const offered = { templates: setup.usesTemplates, adapt: setup.params.some(({ name }) => name === "adapt") };
    this.#setup = setup;
    byId("preset").replaceChildren(...group("Presets", setup.presets), ...group("Saved configs", setup.configs));
    byId("templates").replaceChildren(...options(setup.templates));
    for (const part of document.querySelectorAll("[data-needs]")) part.hidden = !offered[part.dataset.needs];
    for (const [kind, name] of Object.entries(this.#loaded)) this.showLoaded(kind, name);
  }

  showLoaded(kind, name) {
    const select = byId(kind);
    if (name && ![...select.options].some(({ value }) => value === name)) select.append(new Option(name, name));
    select.value = this.#loaded[kind] = name;
    if (byId("notice").textContent.startsWith("Loading")) byId("notice").hidden = true;
  }

  showCalibration(state, pitch, done, total) {
    const before = this.#calibration;
    const [lead, key] = {
      noise: ["Measuring the room", "Quiet"],
      listening: [`Key ${done + 1} of ${total}: play it firmly, and hold it until the next is shown`, noteName(pitch)],
      saving: ["Making the templates", "Saving"],
    }[state] ?? ["", ""];
    const wasShown = !byId("prompt").hidden;
    this.#calibration = { state, pitch, reason: state === before.state && pitch === before.pitch ? before.reason : "" };
    byId("prompt").hidden = !key;
    byId("prompt-lead").textContent = lead;
    byId("prompt-key").textContent = key;
    byId("prompt-reason").textContent = this.#calibration.reason;
    Object.assign(byId("prompt-progress"), { max: total || 1, value: done });
    byId("skip").disabled = byId("finish").disabled = state !== "listening";
    this.#keys.forEach((shape, shown) => shape.classList.toggle("asked", shown === pitch));
    if (wasShown && state === "failed") notify(`The calibration failed. ${before.reason}`, true);
    if (wasShown && state === "done") notify(`Calibrated: “${this.#loaded.templates}” is saved and in use.`);
  }

  showRejection(reason) {
    byId("prompt-reason").textContent = this.#calibration.reason = reason;
    byId("prompt-reason").animate([{ opacity: 0 }, { opacity: 1 }], 400); // the same reason twice must look new
  }
}
