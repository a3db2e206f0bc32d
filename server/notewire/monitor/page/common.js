// Small helpers for the document. The page keeps to what Safari 14.5 can run, for the sake of older iPads.
export const byId = (id) => document.getElementById(id);
export const clamp = (value, low, high) => Math.min(high, Math.max(low, value));

/** Strings among `children` become text nodes, so that a name can never be markup. */
export function element(tag, properties = {}, ...children) {
  const made = document.createElement(tag);
  for (const [name, value] of Object.entries(properties)) {
    if (name === "role" || name.includes("-")) made.setAttribute(name, value);
    else made[name] = value;
  }
  made.append(...children);
  return made;
}

export const button = (label, onclick, properties = {}) =>
  element("button", { type: "button", onclick, ...properties }, label);

// Every view is rendered up to 20 times a second. These three touch the document only where it has changed.

export function setText(node, text) {
  if (node.textContent !== String(text)) node.textContent = text;
}

export function setAttribute(node, name, value) {
  if (node.getAttribute(name) !== String(value)) node.setAttribute(name, value);
}

const builtFrom = new WeakMap();

/** Fills `node` with what `make` returns, unless it was last filled from equal `facts`. */
export function rebuild(node, facts, make) {
  const key = JSON.stringify(facts);
  if (builtFrom.get(node) === key) return;
  builtFrom.set(node, key);
  node.replaceChildren(...make());
}

/** Calls `act` with the name that was typed. A name among `taken()` is replaced only after a question. */
export function onNamed(form, taken, act) {
  form.onsubmit = (event) => {
    event.preventDefault();
    const name = form.elements.title.value.trim();
    if (!taken().some((each) => each.toLowerCase() === name.toLowerCase()) || confirm(`Replace “${name}”?`)) act(name, form.elements);
  };
}

/** A menu that shows what the daemon has, and not what was chosen, until the daemon has changed. */
export function showMenu(select, names, current, labelOf = String) {
  const offered = current && !names.includes(current) ? [...names, current] : names;
  rebuild(select, offered, () => offered.map((name) => new Option(labelOf(name), name)));
  if (current !== undefined && select.value !== String(current) && document.activeElement !== select) select.value = current;
}
