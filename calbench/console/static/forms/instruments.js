// One instrument of a bench: finding its address, and testing it before anything is saved.
import { post } from "../api.js";
import { badge, button, fill, h } from "../dom.js";
import { label } from "../words.js";
import { action } from "./controls.js";

/** The options that the chosen model has. */
export function optionsShape(editor, place) {
  const known = editor.form.options?.[editor.get([...place, "model"])] ?? {};
  return Object.entries(known).map(([key, values]) =>
    ({ key, label: label(key), type: "choice", choices: values.map((x) => [x, x]), default: values[0], common: true }));
}

export function instrumentTools(editor, role) {
  const place = ["instruments", role], reply = h("div.reply", { role: "status" });
  const entry = () => editor.get(place) ?? {};
  // A reply is about the entry as it was then.
  const show = (...content) => {
    editor.memory.set(`reply ${role}`, [JSON.stringify(entry()), content]);
    fill(reply, content);
  };
  const [about, last] = editor.memory.get(`reply ${role}`) ?? [];
  if (about === JSON.stringify(entry())) fill(reply, last);
  queueMicrotask(() => reply.closest("fieldset")?.addEventListener("input", () => fill(reply)));

  const test = button("Test", async () => {
    show("Asking…");
    const { kind, file } = editor.form;
    const answer = await post("form/instrument", { kind, file, data: editor.data, role }).catch((error) => ({ error }));
    const homeless = editor.show({ problems: answer.problems ?? [] });
    const [state] = answer.instruments ?? [];
    if (!state) return show(badge("not tested", "warn"), h("span", answer.error?.message ?? homeless.join("; ")));
    show(badge(state.ok ? "ok" : "failed", state.ok ? "good" : "bad"), state.identity && h("code", state.identity), h("span", state.detail));
  }, "small");

  const take = (found) => editor.rearrange(() => {
    editor.set([...place, "address"], found.address);
    if (found.model) editor.set([...place, "model"], found.model);
  }, `instruments.${role}.address`);
  const find = button("Find", async () => {
    const { address = "", adapter = "", baud_rate = "" } = entry();
    show("Asking…");
    const search = address?.includes("::") ? { address, adapter, baud_rate } : { host: address ?? "" };
    const { found, notes } = await post("form/find", search).catch((error) => ({ found: [], notes: [error.message.replace(/^--\w+: /, "")] }));
    show(h("div.stack",
      found.map((x) => h("div.row", action("Use", () => take(x), { ariaLabel: `Use ${x.address}` }), h("code", x.address), h("span", x.identity ?? x.description))),
      notes.map((x) => h("p", x)),
      !address && h("p", `${found.length ? "" : "No port was found. "}For an instrument on the network, type its host's name or IP address as the address, and press Find.`)));
  }, "small");
  test.ariaLabel = `Test ${role}`;
  find.ariaLabel = `Find ${role}`;
  return [h("div.row", test, find), reply];
}
