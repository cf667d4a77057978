// One file as a form: a laboratory, a bench, a standard or a job.
import { get, post } from "../api.js";
import { button, clickOnEnter, field, fill, h, link, notify, warningList } from "../dom.js";
import { action, labelled } from "../forms/controls.js";
import { asText, isSame, keyOf, merged, trimmed } from "../forms/data.js";
import { draftStore } from "../forms/drafts.js";
import { Editor, reveal } from "../forms/editor.js";
import { drawForm } from "../forms/fields.js";

const CHECK_AFTER_MS = 700;

export async function show(view, { kind, file, start }, signal) {
  const form = { kind, ...(await get("form", { kind, file, start }, signal)) };
  const isNew = !form.version, folder = form.file.slice(0, form.file.lastIndexOf("/") + 1);
  const here = { kind, ...(file ? { file } : { start: start ?? "" }) };
  const drafts = draftStore(form.folder, link("form", here));
  const stem = form.file.slice(folder.length).replace(/\.yaml$/, "");
  // `base` is the file as it was when the typing began.
  const state = drafts.read() ?? { base: form.data, version: form.version, data: structuredClone(form.data), name: stem, crossed: [] };
  const title = isNew ? `New ${kind}` : `${kind[0].toUpperCase()}${kind.slice(1)} ${form.file}`;
  const [status, top, question] = [h("span", { role: "status" }), h("div.stack"), h("div")];
  let timer, hasTriedToSave = false, revision = 0;

  const editor = new Editor(form, state.data, (self) => [isNew && kind !== "laboratory" && kind !== "standard" && nameField(self), drawForm(self)], () => {
    state.data = editor.data;
    const isChanged = !isSame(state.data, state.base) || state.name !== stem || state.crossed.length > 0;
    if (isChanged) drafts.keep({ ...state, title: isNew && state.name ? `${title} ${state.name}` : title });
    else drafts.drop();
    [discard.hidden, undo.hidden] = [!isChanged, !editor.canUndo];
    fill(status, isChanged && "Not saved yet. This browser keeps it.");
    fill(question);
    clearTimeout(timer);
    revision += 1;
    timer = setTimeout(check, CHECK_AFTER_MS);
  });

  function nameField(self) {
    const input = h("input", { name: "file", value: state.name, autocomplete: "off" });
    input.oninput = () => {
      state.name = input.value.trim();
      editor.changed();
    };
    return h("section.card", h("div.entries", labelled(self, "file", { label: `Name of this ${kind}`, required: true }, input)));
  }

  function request() {
    const name = kind === "standard" ? asText(state.data.serial).replace(/[^-\p{L}\p{N}]+/gu, "_") : state.name;
    return { kind, file: isNew ? `${folder}${name || kind}.yaml` : form.file, data: trimmed(state.data), version: state.version };
  }

  function showFindings({ problems = [], examples = [], warnings = [] }) {
    const homeless = editor.show({ problems, examples });
    fill(top, homeless.map((text) => h("p.problem", text)), state.crossed.map(crossing), warningList([...form.notes, ...warnings]));
  }

  async function check() {
    const asked = revision;
    const answer = await post("form/check", request(), signal).catch(() => null);
    if (!answer || asked !== revision) return;
    // Nobody is told off for what they have not come to yet, or are still typing.
    const isEarly = ({ key, is_absent: isAbsent }) => document.activeElement?.name === key || editor.isBlank(key) || isAbsent;
    showFindings({ ...answer, problems: answer.problems.filter((x) => hasTriedToSave || !isEarly(x)) });
  }

  function crossing(crossed) {
    const settle = (takeMine) => () => {
      state.crossed = state.crossed.filter((x) => x !== crossed);
      editor.rearrange(() => takeMine && editor.set(crossed.place, crossed.typed));
      showFindings({});
    };
    const key = keyOf(crossed.place), short = (value) => asText(value).slice(0, 300) || "nothing";
    return h("div.problem.stack", h("p", `${key} was changed elsewhere, to ${short(editor.get(crossed.place))}. You had ${short(crossed.typed)}.`),
      h("div.row", action("Keep the file's", settle(false)), action("Take mine", settle(true))));
  }

  function takeOver({ data, version }) {
    editor.data = structuredClone(merged(state.base, state.data, data, state.crossed));
    Object.assign(state, { base: data, version });
    editor.forgetEarlier();
    editor.changed();
    editor.redraw();
    showFindings({});
    notify("The file was changed elsewhere. The form has that change as well as yours: look it over, then save.", "warn");
  }

  async function save(confirmed = null) {
    hasTriedToSave = true;
    clearTimeout(timer);
    const asked = (revision += 1);
    if (state.crossed.length > 0) {
      reveal(top.querySelector("button"));
      throw new Error("First choose, above, between your change and the file's.");
    }
    const answer = await post("form/save", { ...request(), text: form.text, confirmed });
    if (answer.newer) return takeOver(answer.newer);
    if (answer.saved && asked !== revision) return notify("Saved, but not what you typed meanwhile.", "warn");
    if (answer.saved) {
      drafts.drop();
      if (!signal.aborted) location.hash = link("setup", { saved: answer.saved });
      return;
    }
    showFindings(answer);
    if (answer.confirm) return ask(answer.confirm);
    const count = answer.problems.length;
    fill(status, `Not saved: ${count === 1 ? "one thing needs" : `${count} things need`} mending.`);
    const first = view.querySelector(".message.wrong, .problem");
    reveal(first?.parentElement.querySelector("input, select, textarea"));
    first?.scrollIntoView({ block: "center" });
  }

  /** Not a dialogue, which would stand between the operator and STOP. */
  function ask(changes) {
    const [name, reason] = [h("input", { name: "confirmed-by", autocomplete: "off" }), h("input", { name: "reason", autocomplete: "off" })];
    const confirm = button("Confirm and save", async () => {
      if (!name.value.trim()) throw new Error("Type your name to confirm.");
      await save({ changes, name: name.value, reason: reason.value });
    }, "danger");
    clickOnEnter(reason, confirm);
    fill(question, h("section.confirming", { role: "alert" }, h("h2", "These figures protect the bench. Are they right?"),
      h("ul", { tabIndex: 0 }, changes.map((x) => h("li", x))),
      h("div.row.bottom", field("Your name", name), field("Reason (optional)", reason), confirm, action("Cancel", () => fill(question)))));
    name.focus();
  }

  const undo = action("Undo", () => editor.undo(), { hidden: true });
  const discard = action("Discard my changes", () => {
    // Until the view is left, Undo brings them back.
    [state.name, state.crossed] = [stem, []];
    editor.rearrange(() => (editor.data = structuredClone(state.base)));
  });
  view.append(h("div.row.apart", h("h1", title), h("p.faint", form.title ?? "")), top, editor.element,
    ...(form.records.length > 0 ? [h("section.card", h("h2", "Confirmed safety changes"), h("ul.records", form.records.map((x) => h("li", x))))] : []),
    h("div.saving", question, h("div.row", button("Save", () => save(), "primary"), undo, discard, status)));
  editor.element.addEventListener("focusout", () => {
    clearTimeout(timer);
    if (!question.firstChild) timer = setTimeout(check, CHECK_AFTER_MS);
  });
  signal.addEventListener("abort", () => clearTimeout(timer));
  editor.redraw();
  showFindings({});
  if (state.version !== form.version) takeOver(form);
  else editor.changed();
}
