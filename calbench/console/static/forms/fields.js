// Draws a shape that the server made from a model. What the file holds beyond it is shown too, and kept.
import { post } from "../api.js";
import { h, notify, options } from "../dom.js";
import { label } from "../words.js";
import { action, control, folded, hasValue, labelled, suggesting, upload } from "./controls.js";
import { isMapping, keyOf } from "./data.js";
import { keyIn } from "./editor.js";
import { grid, IDENTITY, isFlat } from "./grid.js";
import { instrumentTools, optionsShape } from "./instruments.js";

const NAMED = "from_register";

export function drawForm(editor) {
  const { form } = editor;
  const [shown, rest] = partsOf(editor, [], form.shape);
  const [cards, settings] = [true, false].map((wanted) => shown.filter((x) => isGroup(editor, x) === wanted).map((x) => draw(editor, x)));
  const own = settings.length > 0 && h("fieldset", h("legend", h("span", form.uses ? "The standard" : "Settings")), h("div.entries", settings));
  return [form.uses && own, cards, !form.uses && own,
    rest.length > 0 && h("section.card", more(editor, [], rest))];
}

/** A section's fields as {place, shape, value}: those to show at once, and those to fold away. */
function partsOf(editor, place, shape) {
  editor.shapes.set(keyOf(place), shape);
  const given = editor.get(place);
  const section = typeof given === "string" && shape.short ? { [shape.short]: given } : given;
  const parts = shape.fields.map((field) => {
    const key = keyIn(section, field, shape.fields);
    return { place: [...place, key], shape: field, value: section?.[key] };
  });
  const unknown = Object.keys(isMapping(section) ? section : {}).filter((key) => !parts.some((x) => x.place.at(-1) === key))
    .map((key) => ({ place: [...place, key], shape: { type: "any", label: label(key), isUnknown: true }, value: section[key] }));
  const offered = parts.filter((x) => x.shape.type !== "hidden");
  // What was in view stays there, also while it is empty.
  const isShown = (x) => {
    const key = `shown ${keyOf(x.place)}`;
    if (x.value !== undefined && !editor.memory.get(`open ${keyOf(place)}`)) editor.memory.set(key, true);
    return x.shape.common || editor.memory.has(key);
  };
  return [[...offered.filter(isShown), ...unknown], offered.filter((x) => !isShown(x))];
}

function isGroup(editor, { place, shape, value }) {
  return ["section", "table", "named"].includes(shape.type) || (keyOf(place) === "tolerance" && isByResult(shape, value));
}

function isByResult(shape, value) {
  return shape.suggestions?.length > 1 && (value === undefined || (isMapping(value) && Object.keys(value).every((x) => shape.suggestions.includes(x))));
}

function sectionBody(editor, place, shape) {
  const [shown, rest] = partsOf(editor, place, shape);
  return [listed(editor, shown), rest.length > 0 && more(editor, place, rest)];
}

function listed(editor, parts) {
  const [groups, singles] = [true, false].map((wanted) => parts.filter((x) => isGroup(editor, x) === wanted).map((x) => draw(editor, x)));
  return [singles.length > 0 && h("div.entries", singles), groups].flat();
}

function more(editor, place, parts) {
  const names = parts.map((x) => x.shape.label);
  const summary = ["More: ", h("span.faint", names.slice(0, 5).join(", "), names.length > 5 && ", …")];
  return folded(editor, keyOf(place), summary, () => listed(editor, parts.map((x) => ({ ...x, value: editor.get(x.place) }))));
}

function group(editor, { place, shape }, ...body) {
  return h("fieldset", h("legend", h("span", shape.label), shape.help && h("small.faint", shape.help)), editor.slot(place), body);
}

function draw(editor, part, ...tools) {
  const { place, value } = part, key = keyOf(place);
  const shape = (Array.isArray(value) && part.shape.or?.find((x) => x.type === "table")) ? { ...part.shape, ...part.shape.or[0] } : part.shape;
  const framed = (...body) => group(editor, { place, shape }, ...body, tools);
  if (key === "tolerance" && isByResult(shape, value)) {
    const fields = shape.suggestions.map((x) => ({ key: x, label: label(x), type: "any" }));
    return framed(sectionBody(editor, place, { fields: fields.map((x, n) => ({ ...x, common: n === 0 && value === undefined })) }));
  }
  if (/^instruments\.[^.]+\.options$/.test(key) && (value === undefined || isMapping(value))) {
    const fields = optionsShape(editor, place.slice(0, -1));
    if (fields.length > 0) return framed(sectionBody(editor, place, { fields }));
  }
  if (editor.form.uses && place.at(-1) === "keys") return framed(keysOfStandard(editor, place));
  const isStandard = editor.form.register && place[0] === "standards" && !["rows", "table"].includes(place.at(-1))
    && (shape.standard || (shape.type === "table" && shape.entry.standard && isFlat(shape.entry)));
  if (isStandard && (typeof value === "string" || value?.[NAMED])) return framed(fromRegister(editor, place, shape));
  const source = isStandard && registerChoice(editor, place, shape);
  if (shape.type === "section" && (!hasValue(value) || isMapping(value) || (shape.short && typeof value === "string"))) {
    const isOptional = tools.length === 0 && !shape.required && !shape.common && hasValue(value);
    const leaveOut = () => editor.rearrange(() => editor.set(place, undefined), key);
    return framed(source, sectionBody(editor, place, shape),
      isOptional && h("div.corner", action("Empty", leaveOut, { ariaLabel: `Empty ${shape.label}` })));
  }
  if (shape.type === "table" && (!hasValue(value) || Array.isArray(value))) {
    return framed(source, isFlat(shape.entry) ? grid(editor, place, shape) : cards(editor, place, shape));
  }
  if (shape.type === "named" && (!hasValue(value) || isMapping(value))) return framed(named(editor, place, shape));
  // A short form, such as the name of a file in place of a section, is edited as it stands.
  const plain = ["section", "table", "named"].includes(shape.type) ? { ...shape, type: "any" } : shape;
  const remove = shape.isUnknown && action("Remove", () => editor.rearrange(() => editor.set(place, undefined)), { ariaLabel: `Remove ${shape.label}` });
  const entry = labelled(editor, place, plain, control(editor, place, plain, value), remove, key === "laboratory.logo" && logo(editor, place), tools);
  return plain === shape ? entry : h("fieldset", entry);
}

/** A list whose entries are too deep for a table. */
function cards(editor, place, shape) {
  const rows = editor.get(place) ?? (shape.required ? [{}] : []), noun = shape.label.replace(/s$/, "");
  const add = () => editor.rearrange(() => editor.set(place, [...(editor.get(place) ?? rows), {}]), keyOf([...place, rows.length]));
  return [
    rows.map((value, n) => draw(editor, { place: [...place, n], shape: { ...shape.entry, label: `${noun} ${n + 1}` }, value },
      h("div.corner", action(`Remove ${noun.toLowerCase()} ${n + 1}`, () => editor.rearrange(() => editor.set([...place, n], undefined), `add ${keyOf(place)}`))))),
    h("div.row", action(`Add a ${noun.toLowerCase()}`, add, { name: `add ${keyOf(place)}` })),
  ];
}

/** Entries under names that the user gives, such as roles or shunts. */
function named(editor, place, shape) {
  editor.shapes.set(keyOf(place), shape);
  const entries = editor.get(place) ?? {}, isBench = keyOf(place) === "instruments";
  const name = h("input", { name: `add ${keyOf(place)}`, autocomplete: "off", id: editor.newId() });
  name.value = editor.memory.get(name.name) ?? "";
  name.oninput = () => editor.memory.set(name.name, name.value);
  const add = () => {
    const key = name.value.trim();
    if (!key || key in entries) return notify(key ? `There is one named ${key} already.` : "Type a name first.", "warn");
    editor.memory.delete(name.name);
    editor.rearrange(() => editor.set([...place, key], { section: {}, list: [] }[shape.entry.type] ?? ""), keyOf([...place, key]));
  };
  name.addEventListener("keydown", (event) => event.key === "Enter" && add());
  const drawn = Object.entries(entries).map(([key, value]) => {
    const remove = action("Remove", () => editor.rearrange(() => editor.set([...place, key], undefined), name.name), { ariaLabel: `Remove ${key}` });
    const entry = draw(editor, { place: [...place, key], shape: { ...shape.entry, label: key }, value },
      isBench && instrumentTools(editor, key), h("div.corner", remove));
    if (shape.entry.type === "list") {
      // An empty list says something: a wiring that is permanent.
      const input = entry.querySelector("input");
      input.addEventListener("input", () => input.value.trim() || editor.set([...place, key], []));
    }
    if (isBench) entry.querySelector("select")?.addEventListener("change", () => editor.redraw());
    return entry;
  });
  const word = isBench ? "Role of another instrument" : `Name to add to ${shape.label.toLowerCase()}`;
  return [h(`div.${shape.entry.type === "section" ? "named" : "entries"}`, drawn),
    h("div.row.bottom", h("div.entry", h("label", { htmlFor: name.id }, word), name),
      suggesting(editor, name, shape.suggestions?.filter((x) => !(x in entries))), action("Add", add, { ariaLabel: `Add to ${shape.label.toLowerCase()}` }))];
}

function registerChoice(editor, place, shape) {
  const given = editor.get(place), serial = typeof given === "string" ? given : given?.[NAMED] ?? "";
  const known = editor.form.register.filter((x) => x.serial).map((x) => [x.serial, [x.serial, x.description].filter(Boolean).join(": ")]);
  if (serial && !known.some(([x]) => x === serial)) known.push([serial, serial]);
  if (known.length === 0) return null;
  const select = h("select", { name: `register ${keyOf(place)}` }, options([["", "No, as given here"], ...known]));
  select.value = serial;
  select.onchange = () => editor.rearrange(() => {
    // What was typed here comes back if the choice is taken back.
    const typed = `typed ${keyOf(place)}`;
    if (!serial) editor.memory.set(typed, given);
    const naming = serial && isMapping(given) ? { ...given, [NAMED]: select.value } : select.value;
    editor.set(place, select.value ? naming : editor.memory.get(typed) ?? (shape.type === "table" ? [{}] : {}));
  });
  return h("div.entries", labelled(editor, [...place, NAMED], { label: "From the register" }, select));
}

function fromRegister(editor, place, shape) {
  const own = (shape.fields ?? []).filter((x) => !IDENTITY.includes(x.key));
  const fields = [{ key: NAMED, type: "hidden" }, ...own.map((x) => ({ ...x, common: false, required: false }))];
  return [registerChoice(editor, place, shape), sectionBody(editor, place, { fields, short: NAMED })];
}

/** What a job would say of the standard. Which keys there are depends on where it is used. */
function keysOfStandard(editor, place) {
  const { uses } = editor.form;
  const given = [editor.data.keys, ...(editor.data.certificates ?? []).map((x) => x?.keys)].flatMap((x) => Object.keys(x ?? {}));
  const fit = (use) => use.fields.filter((x) => given.includes(x.key)).length;
  if (!editor.memory.has("use") && given.length > 0) editor.memory.set("use", uses.toSorted((a, b) => fit(b) - fit(a))[0].label);
  const use = uses.find((x) => x.label === editor.memory.get("use"));
  const select = h("select", { name: `use ${keyOf(place)}` }, options([["", ""], ...uses.map((x) => [x.label, x.label])]));
  select.value = use?.label ?? "";
  select.onchange = () => {
    editor.memory.set("use", select.value);
    editor.redraw();
  };
  const isOwn = (x) => place.length === 1 && !["limit", "U", "k", "error", "rows", "table", "difference", "value"].includes(x.key);
  return [h("div.entries", labelled(editor, select.name, { label: "Used as", help: "Chooses the fields to offer." }, select)),
    sectionBody(editor, place, { fields: (use?.fields ?? []).map((x) => ({ ...x, common: x.common && isOwn(x) })) })];
}

function logo(editor, place) {
  const send = async (content) => {
    const { name } = await post("form/logo", { kind: editor.form.kind, file: editor.form.file, content });
    editor.rearrange(() => editor.set(place, name), keyOf(place));
  };
  return h("div.row", upload("Choose a picture…", ".png,.jpg,.jpeg,.svg", send, (error) => notify(error.message)));
}
