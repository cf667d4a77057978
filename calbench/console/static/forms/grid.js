// A list of rows as a table, which takes a paste from a spreadsheet.
import { post } from "../api.js";
import { h, notify, options } from "../dom.js";
import { label } from "../words.js";
import { action, control, helpOf, suggesting } from "./controls.js";
import { fromText, isMapping, keyOf, valueAt } from "./data.js";

export const IDENTITY = ["description", "serial", "certificate", "due"];

export function isFlat(entry) {
  return entry.fields.every((x) => x.type !== "table" && x.type !== "named");
}

/** A section within a row gives a column for each of its fields. */
function columnsOf(entry, rows) {
  const known = entry.fields.filter((x) => x.type !== "hidden").flatMap((field) => field.type !== "section"
    ? [{ ...field, path: [field.key] }]
    : field.fields.map((x) => ({ ...x, label: `${field.label}: ${x.label}`, path: [field.key, x.key], common: false, required: false })));
  const keys = new Set(rows.flatMap((row) => Object.entries(isMapping(row) ? row : {})
    .filter(([key, value]) => !entry.fields.some((x) => x.key === key && (x.type !== "section" || isMapping(value)))).map(([key]) => key)));
  const others = [...keys].map((key) => ({ type: "any", label: label(key), path: [key] }));
  return [...known, ...others].map((x) => ({ ...x, key: x.path.join(".") }));
}

export function grid(editor, place, shape) {
  const name = keyOf(place), stored = editor.get(place) ?? [];
  const rows = (stored.length > 0 ? stored : [{}]).map((row) => (typeof row === "string" && shape.short ? { [shape.short]: row } : row));
  const all = columnsOf(shape.entry, rows);
  const asked = editor.memory.get(`columns ${name}`) ?? new Set();
  editor.memory.set(`columns ${name}`, asked);
  // Below a standard, its rows need not say again who it is.
  const isCommon = (column) => column.common && !(place.at(-1) === "rows" && IDENTITY.includes(column.key));
  for (const column of all) if (isCommon(column) || rows.some((row) => valueAt(row, column.path) !== undefined)) asked.add(column.key);
  const columns = all.filter((x) => asked.has(x.key));
  const cellKey = (n, column = columns[0]) => keyOf([...place, n, ...column.path]);
  const addRow = (column) => {
    const count = Math.max(editor.get(place)?.length ?? 0, 1);
    editor.rearrange(() => editor.set(place, [...(editor.get(place) ?? [{}]), {}]), cellKey(count, column));
  };

  async function paste(text, n, column) {
    const request = { text, shown: columns.slice(columns.indexOf(column)).map((x) => x.key) };
    const answer = await post("form/paste", { ...request, columns: all.map(({ key, label, choices }) => ({ key, label, choices })) });
    editor.rearrange(() => answer.rows.forEach((cells, offset) => {
      // Whole rows come with headings. What an old row has in other columns belongs to another point.
      if (answer.headings) editor.set([...place, n + offset], {});
      for (const target of all.filter((x) => x.key in cells)) editor.set([...place, n + offset, ...target.path], fromText(cells[target.key], target));
    }), cellKey(n, column));
    const left = (editor.get(place)?.length ?? 0) - answer.rows.length;
    notify(`${answer.rows.length} rows pasted.${left > 0 ? ` The table has ${left} more from before.` : ""}`, "warn");
  }

  function cell(row, n, column) {
    const input = control(editor, [...place, n, ...column.path], n === 0 ? column : { ...column, example: "", unit: "" }, valueAt(row, column.path));
    input.ariaLabel = `${column.label}, row ${n + 1}`;
    input.addEventListener("keydown", (event) => {
      const step = { Enter: 1, ...(input.tagName === "INPUT" && !column.suggestions && { ArrowDown: 1, ArrowUp: -1 }) }[event.key];
      if (!step) return;
      event.preventDefault();
      const next = table.querySelector(`[name="${CSS.escape(cellKey(n + step, column))}"]`);
      if (next) next.focus();
      else if (event.key === "Enter") addRow();
    });
    input.takePaste = (event) => {
      const text = event.clipboardData.getData("text/plain");
      if (!/[\t\n]/.test(text.replace(/\r?\n$/, ""))) return;
      event.preventDefault();
      paste(text, n, column).catch((error) => notify(`Nothing was pasted: ${error.message}`));
    };
    return h("td", input, suggesting(editor, input, column.suggestions), editor.slot([...place, n, ...column.path], input));
  }

  function line(row, n) {
    editor.shapes.set(keyOf([...place, n]), shape);
    const remove = action("✕", () => editor.rearrange(() => editor.set([...place, n], undefined), cellKey(Math.max(Math.min(n, rows.length - 2), 0))),
      { ariaLabel: `Remove row ${n + 1}`, title: "Remove this row" });
    // Such as a standard that is named by its serial number.
    const whole = !isMapping(row) && Object.assign(control(editor, [...place, n], { type: "any" }), { ariaLabel: `Row ${n + 1}` });
    return [h("tr", h("th", { scope: "row" }, n + 1), whole ? h("td", { colSpan: columns.length }, whole) : columns.map((x) => cell(row, n, x)), h("td.last", remove)),
      h("tr.remark", h("td", { colSpan: columns.length + 2 }, editor.slot([...place, n])))];
  }

  const head = h("tr", h("th", "Row"), columns.map((x) => h(`th.${x.type}`, { scope: "col" }, x.label, h("small", helpOf(x)))), h("td"));
  const table = h("table.grid", h("thead", head), h("tbody", rows.map(line)));
  const others = all.filter((x) => !asked.has(x.key));
  const another = h("select", { ariaLabel: `Another column for ${shape.label}` }, options(others.map((x) => [x.key, x.label])));
  const showColumn = () => {
    asked.add(another.value);
    editor.redraw(cellKey(0, all.find((x) => x.key === another.value)));
  };
  return [h("div.scroll", table),
    h("div.row", action("Add a row", () => addRow()), action("Empty the table", () => editor.rearrange(() => editor.set(place, undefined), cellKey(0))),
      others.length > 0 && [another, action("Add this column", showColumn)],
      h("small.faint", "Paste from a spreadsheet into any cell, with or without headings."))];
}

// On the document, since not every browser tells a drop-down list of a paste.
document.addEventListener("paste", (event) => document.activeElement?.takePaste?.(event));
