// The control for one value, and the small parts that fields, tables and instruments share.
import { h, options } from "../dom.js";
import { asText, fromText, isEmpty, keyOf } from "./data.js";

const LONG_TEXTS = /^(customer|laboratory)\.address$|remarks$|wording\.\w+$/;

export function control(editor, place, shape, value = editor.get(place)) {
  const name = keyOf(place), text = asText(value);
  let element;
  if (shape.type === "choice") {
    const usual = shape.choices.find(([choice]) => choice === shape.default)?.[1];
    const other = text && !shape.choices.some(([choice]) => choice === text) ? [[text, text]] : [];
    element = h("select", { name }, options([["", usual ? `(${usual})` : ""], ...shape.choices, ...other]));
  } else {
    const placeholder = shape.default || (shape.example ? `e.g. ${shape.example}` : shape.unit ? `… ${shape.unit}` : "");
    const isLong = LONG_TEXTS.test(name) || text.includes("\n");
    element = h(isLong ? "textarea" : "input", { name, placeholder, rows: 1, autocomplete: "off", spellcheck: false });
  }
  element.value = text;
  element.ariaRequired = shape.required ? "true" : null;
  element.oninput = () => editor.type(place, fromText(element.value, shape));
  return element;
}

/** A datalist for `input`. */
export function suggesting(editor, input, suggestions) {
  if (!suggestions || input.tagName !== "INPUT") return null;
  const list = h("datalist", { id: editor.newId() }, suggestions.map((x) => h("option", Array.isArray(x) ? { value: x[0], label: x[1] } : { value: x })));
  input.setAttribute("list", list.id);
  return list;
}

export function helpOf(shape) {
  return [shape.help, shape.type === "list" && "Put ; between values."].filter(Boolean).join(" ");
}

/** The label, the control, its help and its message. */
export function labelled(editor, place, shape, element, ...more) {
  element.id = editor.newId();
  const help = helpOf(shape) && h("small.faint", { id: editor.newId() }, helpOf(shape));
  if (help) element.setAttribute("aria-describedby", help.id);
  return h(`div.entry.${shape.required ? "required" : ""}`, h("label", { htmlFor: element.id }, shape.label), element,
    suggesting(editor, element, shape.suggestions), editor.slot(place, element), help, more);
}

export function action(label, onclick, properties = {}) {
  return h("button.small", { type: "button", onclick, ...properties }, label);
}

/** Drawn only once it is opened, or holds something: a job has hundreds of keys that few ever need. */
export function folded(editor, key, summary, draw) {
  const fold = h("details", h("summary", summary));
  const fillOnce = () => fold.children.length === 1 && fold.append(...[draw()].flat().filter(Boolean));
  fold.ontoggle = () => {
    editor.memory.set(`open ${key}`, fold.open);
    if (fold.open) fillOnce();
  };
  if (editor.memory.get(`open ${key}`)) {
    fold.open = true;
    fillOnce();
  }
  return fold;
}

/** A button that asks for a file, and hands over its content in Base64. */
export function upload(label, accept, send, onError) {
  const input = h("input", { type: "file", accept, hidden: true });
  input.onchange = () => {
    const [file] = input.files;
    if (!file) return;
    if (file.size > 5e6) return onError(new Error(`${file.name} is larger than 5 MB.`));
    const reader = new FileReader();
    reader.onload = () => send(reader.result.split(",")[1] ?? "").catch(onError);
    reader.onerror = () => onError(new Error(`${file.name} cannot be read.`));
    reader.readAsDataURL(file);
    input.value = "";
  };
  return [action(label, () => input.click()), input];
}

export const hasValue = (value) => (typeof value === "string" ? value !== "" : !isEmpty(value));
