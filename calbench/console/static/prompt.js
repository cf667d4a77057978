// The questions that a run puts to the operator. One field serves them all and keeps the focus, so that
// no key is lost between two of them.
import { downloadLink, post } from "./api.js";
import { fill, h } from "./dom.js";
import { isLive, unitText } from "./words.js";

// A second tap, meant for the question before, must not confirm this one.
const DEAF_MS = 500;
// How long the field waits for another question.
const LINGER_MS = 20000;
const KINDS = {
  wiring: { title: "Change the wiring", send: "Done", placeholder: "y", hint: "When it is done, type y and Enter. To end the run, type stop." },
  confirm: { title: "Do this, then confirm", send: "Done", placeholder: "y", hint: "When it is done, type y and Enter. To end the run, type stop." },
  arm: { title: "High voltage", send: "Arm", placeholder: "type ARM", hint: "Type ARM to switch high voltage on, or press STOP." },
  value: { title: "Type in the reading", send: "Enter", hint: "Type the reading first." },
  accept: { title: "Check the reading", send: "Accept", placeholder: "or the right value" },
  faulty: { title: "The wiring, or the item", send: "Answer", placeholder: "faulty", hint: "Type faulty, or ok if it is not. To end the run, type stop." },
  waiting: { title: "The run goes on", send: "Enter" },
};

const isReading = (prompt) => prompt.kind === "value" || prompt.kind === "accept";
const wordsFor = (prompt) => KINDS[prompt?.detail.faulty ? "faulty" : prompt?.kind ?? "waiting"] ?? KINDS.confirm;
const isBack = (text) => /^b(ack)?$/i.test(text.trim());

/** `onAnswered` is called once an answer is with the run. */
export function promptPanel(run, onAnswered) {
  const input = h("input", { name: "answer", ariaLabel: "Answer", autocomplete: "off", autocapitalize: "off", spellcheck: false });
  const [question, picture, unit, facts] = [h("div.question", { role: "alert" }), h("div.picture"), h("span.unit"), h("div.facts")];
  const note = h("p.note", { role: "status" });
  const send = h("button.primary.large", { type: "button" });
  const back = h("button", { type: "button" });
  const element = h("section.prompt", { hidden: true, ariaLabel: "Question" },
    question, picture, h("div.answering", h("div.row", input, unit, send, facts, back), note));

  let open = null, answeredId = null, lastAskedMs = -Infinity, deafTimer;
  // Whole lines that were typed while no question was open.
  let ahead = [];

  async function answer(text) {
    const asked = open;
    answeredId = asked.id;
    draw(null);
    try {
      await post("run/answer", { run, prompt: asked.id, text });
      onAnswered();
    } catch (error) {
      if (answeredId === asked.id) answeredId = null;
      const lost = [text, ...ahead.splice(0)].filter(Boolean);
      fill(note, `${error.message} `, lost.length > 0 && `Not taken: ${lost.join(", ")}`);
    }
  }

  function submit(isClick) {
    const text = input.value.trim();
    if (!open) {
      ahead.push(text);
      fill(note, text && `Typed ahead: ${ahead.filter(Boolean).join(", ")}`);
    } else if (fits(open, text, isClick)) {
      fill(note);
      answer(open.kind !== "arm" && !isReading(open) && !text ? "yes" : text);
    } else {
      fill(note, wordsFor(open).hint);
      return input.select();
    }
    input.value = "";
  }

  input.addEventListener("keydown", (event) => {
    if (event.key === "Enter" && !event.repeat && !event.isComposing) submit(false);
    if (event.key === "Escape") input.value = "";
  });
  // The focus goes back to the field, or the next Enter would press the button again.
  send.onclick = () => (submit(true), input.focus({ preventScroll: true }));
  back.onclick = () => (open && answer("back"), input.focus({ preventScroll: true }));

  function draw(prompt) {
    open = prompt;
    const kind = prompt?.kind ?? "waiting", detail = prompt?.detail ?? {}, words = wordsFor(prompt);
    const hasPicture = kind === "wiring" && detail.leads?.length > 0;
    element.className = `prompt ${kind === "arm" ? "danger" : kind}${hasPicture ? " pictured" : ""}`;
    element.dataset.kind = kind;
    fill(question, h("h2", words.title), prompt ? textOf(prompt.text) : h("p.faint", "Waiting for the next question…"));
    fill(picture, hasPicture && h("img", {
      src: downloadLink("run/wiring", { run, prompt: prompt.id }),
      alt: "The terminals, and the leads between them, numbered as in the list",
    }));
    input.placeholder = words.placeholder ?? "";
    fill(send, words.send);
    fill(unit, prompt && isReading(prompt) && unitText(detail.unit ?? ""));
    fill(facts,
      detail.expected_text && h("p.expected", "Expected: about ", h("strong", detail.expected_text)),
      kind === "value" && detail.shown && h("p.shown", "The simulated display shows ", h("output", detail.shown)));
    back.hidden = !detail.back;
    fill(back, h("kbd", "b"), `Take back ${detail.back ?? ""}`);
    clearTimeout(deafTimer);
    send.disabled = back.disabled = true;
    if (prompt) deafTimer = setTimeout(() => (send.disabled = back.disabled = false), DEAF_MS);
    lastAskedMs = Date.now();
  }

  function ask(prompt) {
    draw(prompt);
    scrollTo(0, 0);
    input.focus({ preventScroll: true });
    const { type_ahead: mayTypeAhead, back: hasWayBack } = prompt.detail;
    if (mayTypeAhead) while (ahead.length && !fits(prompt, ahead[0], false)) ahead.shift();
    if (ahead.length && (mayTypeAhead || (hasWayBack && isBack(ahead[0])))) {
      fill(note);
      return answer(ahead.shift());
    }
    // The bench has changed, or something is in doubt: what was typed blind does not count.
    const early = ahead.splice(0).filter(Boolean);
    if (!isReading(prompt)) {
      if (input.value) early.push(input.value);
      input.value = "";
    } else if (early.length === 1 && !input.value && !prompt.detail.problem) {
      input.value = early.pop();
      input.select();
      return fill(note, "This was typed before the question. Enter takes it, and typing replaces it.");
    }
    if (early.length) fill(note, `Typed before this question, and not taken: ${early.join(", ")}`);
  }

  function onState(state) {
    const prompt = state.prompt?.id === answeredId ? null : state.prompt;
    const isInUse = input.value || ahead.length || Date.now() - lastAskedMs < LINGER_MS;
    element.hidden = !prompt && !(isLive(state) && isInUse);
    if (!isLive(state)) [ahead, input.value] = [[], ""];
    if (prompt && prompt.id !== open?.id) ask(prompt);
    else if (!prompt && open) draw(null);
  }

  return { element, onState };
}

/**
 * Whether this is an answer to the question. Enter alone never confirms a deed. A lone n or q may be a slip:
 * at a reading it goes to the run, which queries it once, and anywhere else the hint does that.
 */
function fits({ kind, detail }, text, isClick) {
  if (kind === "accept" || /^(no|stop|quit)$/i.test(text) || (detail.back && isBack(text))) return true;
  if (kind === "value") return Boolean(text);
  if (kind === "arm") return text.toUpperCase() === "ARM";
  if (detail.faulty && text) return /^(faulty|ok)$/i.test(text);
  return text ? /^(y|yes|ok)$/i.test(text) : isClick;
}

/** Its indented lines become lists, which keep the numbers that the picture has. */
function textOf(text) {
  const parts = [];
  for (const line of text.split("\n")) {
    const [, number, item] = line.match(/^ +(?:(\d+)\.|-) (.*)/) ?? [];
    if (item === undefined) {
      parts.push(h(line.startsWith("Caution:") ? "p.caution" : line.endsWith(":") ? "h3" : "p", line));
      continue;
    }
    if (!parts.at(-1)?.matches("ol, ul")) parts.push(h(number ? "ol" : "ul"));
    parts.at(-1).append(h("li", number ? { value: Number(number) } : {}, item));
  }
  return parts;
}
