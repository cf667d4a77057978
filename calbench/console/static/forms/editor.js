// The state of one form, and what its fields need: reading, writing, redrawing, and showing what is wrong.
import { fill, h } from "../dom.js";
import { isEmpty, isMapping, keyOf, valueAt } from "./data.js";

const MOST_UNDONE = 30;

export class Editor {
  /** By key: where a message about it goes, and which control it is about. */
  #slots = new Map();
  #earlier = [];
  #findings = { problems: [], examples: [] };
  #typedInto = null;
  #count = 0;
  /** By key: sections that are unfolded, columns that were asked for, and an instrument's last reply. */
  memory = new Map();
  /** By key: the shape of each section that was drawn. */
  shapes = new Map();
  element = h("div.stack.form");

  /** `draw` gives the fields; `changed` hears of each change; `form` is what the server sent. */
  constructor(form, data, draw, changed) {
    Object.assign(this, { form, data, draw, changed });
  }

  get(place) {
    return valueAt(this.data, place);
  }

  /** Undefined removes the key, and with it each section that has nothing left. */
  set(place, value) {
    let node = this.data;
    place.slice(0, -1).forEach((part, n) => {
      const child = valueAt(node, [part]);
      if (child === null || typeof child !== "object") {
        const short = this.shapes.get(keyOf(place.slice(0, n + 1)))?.short;
        node[part] = typeof place[n + 1] === "number" ? [] : child && short ? { [short]: child } : {};
      }
      node = node[part];
    });
    if (value !== undefined) node[place.at(-1)] = value;
    else if (Array.isArray(node)) node.splice(place.at(-1), 1);
    else delete node[place.at(-1)];
    const above = place.slice(0, -1);
    const isEntry = typeof above.at(-1) === "number" || this.shapes.get(keyOf(above.slice(0, -1)))?.type === "named";
    if (above.length > 0 && isEmpty(node) && !isEntry) this.set(above, undefined);
    else this.changed();
  }

  /** A change that adds or removes fields. It can be undone. */
  rearrange(change, focus) {
    this.#remember(null);
    change();
    this.#findings = { problems: [], examples: [] };
    this.changed();
    this.redraw(focus);
  }

  /** All that is typed into one field in one go is one step to undo. */
  type(place, value) {
    if (this.#typedInto !== keyOf(place)) this.#remember(keyOf(place));
    this.set(place, value);
  }

  #remember(typedInto) {
    this.#typedInto = typedInto;
    this.#earlier = [...this.#earlier.slice(-MOST_UNDONE), structuredClone(this.data)];
  }

  get canUndo() {
    return this.#earlier.length > 0;
  }

  /** Once the file's own changes are in, an earlier state would take them out again. */
  forgetEarlier() {
    this.#earlier = [];
  }

  isBlank(key) {
    return this.#slots.get(key)?.control?.value === "";
  }

  undo() {
    this.data = this.#earlier.pop() ?? this.data;
    this.#typedInto = null;
    this.changed();
    this.redraw();
  }

  /** `focus` is the key of a field, or of a section for its first field. Otherwise the focus stays. */
  redraw(focus = document.activeElement?.name) {
    this.#slots.clear();
    this.shapes.clear();
    fill(this.element, this.draw(this));
    this.show(this.#findings);
    const controls = focus ? [...this.element.querySelectorAll("[name]")] : [];
    reveal(controls.find((x) => x.name === focus) ?? controls.find((x) => isBelow(x.name, focus)));
  }

  newId() {
    return `field-${++this.#count}`;
  }

  /** The element in which messages about `place` appear. */
  slot(place, control) {
    const message = h("small.message", { id: this.newId() });
    this.#slots.set(typeof place === "string" ? place : keyOf(place), { message, control });
    control?.setAttribute("aria-describedby", `${control.getAttribute("aria-describedby") ?? ""} ${message.id}`.trim());
    return message;
  }

  /** Each problem at its field, or else at the nearest section. Returns those that have neither. */
  show(findings) {
    this.#findings = findings;
    for (const { message, control } of this.#slots.values()) {
      fill(message).className = "message";
      if (control) control.ariaInvalid = null;
    }
    for (const key of findings.examples ?? []) {
      const message = this.#slots.get(key)?.message;
      if (message) fill(message, "Still the example's.").classList.add("doubt");
    }
    const homeless = [];
    for (const { key, text } of findings.problems) {
      const nearest = [...this.#slots.keys()].filter((x) => x === key || isBelow(key, x)).sort((a, b) => b.length - a.length)[0];
      if (nearest === undefined) {
        homeless.push([key, text].filter(Boolean).join(": "));
        continue;
      }
      const { message, control } = this.#slots.get(nearest);
      if (message.classList.contains("doubt")) fill(message);
      const plain = text.replace(/^this key is missing$/, "this is needed").replace(/^this key\b/, "this");
      message.append(h("span", [key.slice(nearest.length).replace(/^\./, ""), plain].filter(Boolean).join(": ")));
      message.className = "message wrong";
      if (control) control.ariaInvalid = "true";
      unfold(message);
    }
    return homeless;
  }
}

function isBelow(key, above) {
  return key.startsWith(`${above}.`) || key.startsWith(`${above}[`);
}

function unfold(element) {
  for (let fold = element.closest("details"); fold; fold = fold.parentElement.closest("details")) fold.open = true;
}

export function reveal(control) {
  if (!control) return;
  unfold(control);
  control.focus();
}

/** The key under which the file has this field: one of its names, in any letter case that cannot be another's. */
export function keyIn(section, field, fields) {
  const present = isMapping(section) ? Object.keys(section) : [];
  const names = [field.key, ...(field.aliases ?? [])];
  return names.find((name) => present.includes(name))
    ?? present.find((key) => key.toLowerCase() === field.key.toLowerCase() && !fields.some((x) => x.key === key))
    ?? field.key;
}
