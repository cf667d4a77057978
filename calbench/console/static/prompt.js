// The question that a run has put to the operator.
import { post } from "./api.js";
import { button, clickOnEnter, h } from "./dom.js";

// A second tap, meant for the question before, must not confirm this one.
const DEAF_MS = 500;
const TITLES = {
  wiring: "Change the wiring",
  confirm: "Do this, then confirm",
  arm: "High voltage",
  value: "Type in the reading",
  accept: "Check the reading",
};

export function promptCard(run, prompt) {
  const isTyped = ["arm", "value", "accept"].includes(prompt.kind);
  const input = h("input", {
    name: "answer",
    ariaLabel: "Answer",
    autocomplete: "off",
    spellcheck: false,
    placeholder: { arm: "type ARM", accept: "or the right value" }[prompt.kind] ?? "",
  });
  const words = { arm: "Arm", value: "Enter", accept: "Accept" }[prompt.kind] ?? "Done";
  const send = button(words, async () => {
    if (prompt.kind === "arm" && !["ARM", "NO"].includes(input.value.trim().toUpperCase())) {
      throw new Error("Type ARM to switch high voltage on, or press STOP.");
    }
    if (prompt.kind === "value" && !input.value.trim()) throw new Error("Type the reading first.");
    await post("run/answer", { run, prompt: prompt.id, text: input.value });
  }, "primary.large");
  clickOnEnter(input, send);
  send.disabled = true;
  setTimeout(() => (send.disabled = false), DEAF_MS);
  requestAnimationFrame(() => {
    scrollTo(0, 0);
    if (isTyped) input.focus({ preventScroll: true });
  });
  const shown = prompt.detail.shown;
  return h(`section.prompt.${prompt.kind === "arm" ? "danger" : prompt.kind}`, { role: "alert" },
    h("h2", TITLES[prompt.kind] ?? "Question"),
    h("p", prompt.text),
    prompt.kind === "value" && shown && h("p.shown", "The simulated display shows ", h("output", shown)),
    h("div.row", isTyped && input, send));
}
