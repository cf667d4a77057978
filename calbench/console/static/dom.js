// Builds the page from nodes. Text is only ever appended as text, so nothing that a user wrote becomes markup.

/** An element: h("td.number", {title: "…"}, child, …). The properties may be left out. */
export function h(selector, ...children) {
  const [tag, ...classes] = selector.split(".");
  const element = document.createElement(tag);
  element.classList.add(...classes.filter(Boolean));
  if (children[0]?.constructor === Object) Object.assign(element, children.shift());
  return fill(element, ...children);
}

export function fill(element, ...children) {
  element.replaceChildren(...children.flat(Infinity).filter((child) => child || child === 0));
  return element;
}

const DOUBLE_TAP_MS = 600, FINGER_PX = 30;

/** The second half of a double tap must not press what the first has moved under the finger. STOP always works. */
export function ignoreStrayTaps() {
  let last = null;
  addEventListener("click", (event) => {
    const control = event.target.closest("button, a");
    if (!control || !event.detail || control.id === "stop") return; // a key makes a click with no detail
    const { clientX: x, clientY: y, timeStamp: atMs } = event;
    // A mouse's clicks are counted by the system. Not every browser counts a finger's.
    const isSecond = event.detail > 1 || (last && matchMedia("(any-pointer: coarse)").matches
      && atMs - last.atMs < DOUBLE_TAP_MS && Math.hypot(x - last.x, y - last.y) < FINGER_PX);
    if (isSecond && last?.control !== control) {
      event.preventDefault();
      event.stopPropagation();
    } else {
      last = { control, x, y, atMs };
    }
  }, true);
}

const drawn = new WeakMap();

/** Redraw only when `data` has changed, so that polling takes no button from under a finger. */
export function update(element, data, draw) {
  const key = JSON.stringify(data);
  if (drawn.has(element) && drawn.get(element) === key) return;
  drawn.set(element, key);
  fill(element, draw(data));
}

export function card(title, ...children) {
  return h("section.card", title && h("h2", title), children);
}

/** A heading that begins with ">" marks a column of numbers. A row is its cells, or {cells, …properties}. */
export function table(headings, rows) {
  const kind = (column) => (headings[column].startsWith(">") ? ".number" : "");
  const line = (row) => {
    const { cells, ...properties } = Array.isArray(row) ? { cells: row } : row;
    return h("tr", properties, cells.map((cell, column) => h(`td${kind(column)}`, cell)));
  };
  const head = h("tr", headings.map((text, column) => h(`th${kind(column)}`, text.replace(/^>/, ""))));
  return h("div.scroll", h("table", h("thead", head), h("tbody", rows.map(line))));
}

export function field(label, control) {
  return h("label.field", h("span", label), control);
}

export function options(pairs) {
  return pairs.map(([value, text]) => h("option", { value }, text));
}

export function badge(text, tone = "") {
  return h(`span.badge.${tone}`, text);
}

/** A button that is disabled while `action` is under way, and shows what went wrong. */
export function button(label, action, style = "") {
  const element = h(`button.${style}`, { type: "button" }, label);
  element.onclick = async () => {
    element.disabled = true;
    element.classList.add("busy");
    notify(null);
    try {
      await action();
    } catch (error) {
      notify(error.message);
    } finally {
      element.disabled = false;
      element.classList.remove("busy");
    }
  };
  return element;
}

/** Not by `onkeydown`: such a handler swallows every key for which it returns false. */
export function clickOnEnter(input, target) {
  input.addEventListener("keydown", (event) => {
    if (event.key === "Enter" && !event.repeat) target.click();
  });
}

export function notify(text, tone = "bad") {
  const notice = document.getElementById("notice");
  notice.hidden = !text;
  notice.className = tone;
  fill(notice, h("span", text), h("button", { type: "button", onclick: () => notify(null) }, "Close"));
}

export function warningList(warnings) {
  const shown = warnings.slice(0, 50);
  const more = warnings.length - shown.length;
  return shown.length > 0 &&
    h("ul.warnings", shown.map((text) => h("li", text)), more > 0 && h("li", `and ${more} more`));
}

export function link(view, parameters = {}) {
  return `#${view}?${new URLSearchParams(parameters)}`;
}
