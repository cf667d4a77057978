// A file's contents as plain data: texts, lists and mappings. A place is the keys that lead to a value.

export const isMapping = (value) => value !== null && typeof value === "object" && !Array.isArray(value);
export const isEmpty = (value) => value === undefined || value === null || Object.keys(value).length === 0;
const own = (node, key) => (node !== null && typeof node === "object" && Object.hasOwn(node, key) ? node[key] : undefined);

export function valueAt(data, place) {
  return place.reduce(own, data);
}

/** As the server names a place in its messages: points[1].voltage. */
export function keyOf(place) {
  return place.map((part) => (typeof part === "number" ? `[${part + 1}]` : `.${part}`)).join("").slice(1);
}

export function isSame(a, b) {
  if (a === null || b === null || typeof a !== "object" || typeof b !== "object") return a === b;
  const keys = Object.keys(a);
  return Array.isArray(a) === Array.isArray(b) && keys.length === Object.keys(b).length
    && keys.every((key) => isSame(a[key], own(b, key)));
}

/** Without the empty row that Enter adds at the end of a table. */
export function trimmed(value) {
  if (Array.isArray(value)) return value.slice(0, value.findLastIndex((x) => !isSame(x, {})) + 1).map(trimmed);
  return isMapping(value) ? Object.fromEntries(Object.entries(value).map(([key, x]) => [key, trimmed(x)])) : value;
}

/** On one line: a list as `a; b`, a mapping as `min: a; max: b`, and anything deeper in brackets. */
export function asText(value) {
  if (value === undefined || value === null) return "";
  if (typeof value === "string") return value;
  const inner = (x) => (typeof x === "object" && x !== null ? `{${asText(x)}}` : asText(x));
  return (Array.isArray(value) ? value.map(inner) : Object.entries(value).map(([key, x]) => `${key}: ${inner(x)}`)).join("; ");
}

/** The reverse, for a field of this shape. Undefined for an empty one. */
export function fromText(typed, shape) {
  const text = typed.trim();
  if (!text) return undefined;
  if (shape.type === "text" || shape.type === "choice") return text;
  const parts = [""];
  let depth = 0;
  for (const sign of text) {
    depth += { "{": 1, "}": -1 }[sign] ?? 0;
    if (sign === ";" && depth === 0) parts.push("");
    else parts[parts.length - 1] += sign;
  }
  const items = parts.map((x) => x.trim()).filter(Boolean);
  const inner = (x) => (/^\{.*\}$/s.test(x) ? fromText(x.slice(1, -1), { type: "any" }) ?? {} : x);
  if (shape.type === "list") return shape.lone && items.length === 1 ? items[0] : items.map(inner);
  const pairs = items.map((x) => x.match(/^([a-z_]\w*)\s*:\s*(.*)$/is));
  if (pairs.length > 0 && pairs.every(Boolean)) return Object.fromEntries(pairs.map(([, key, x]) => [key, inner(x)]));
  return items.length > 1 || text.startsWith("{") ? items.map(inner) : text;
}

/** Both changes to `base`. Where they cross, the file's stays, and `crossed` gets the place and what was typed. */
export function merged(base, typed, stored, crossed, place = []) {
  if (isSame(base, typed) || isSame(typed, stored)) return stored;
  if (isSame(base, stored)) return typed;
  const part = (key) => merged(own(base, key), own(typed, key), own(stored, key), crossed, [...place, key]);
  if (isMapping(typed) && isMapping(stored)) {
    const keys = [...new Set([...Object.keys(stored), ...Object.keys(typed)])];
    return Object.fromEntries(keys.map((key) => [key, part(key)]).filter(([, value]) => value !== undefined));
  }
  // Lists are not merged by position, where a row that has moved would get another's change.
  crossed.push({ place, typed });
  return stored;
}
