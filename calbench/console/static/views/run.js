// One run: its heading, its controls and its prompt, above one of its tabs.
import { downloadLink, get, poll, post } from "../api.js";
import { button, h, link, update, warningList } from "../dom.js";
import { promptPanel } from "../prompt.js";
import { comingText, isLive, itemText, label, replacedText, stageBadge, statusBadge, verdictBadge } from "../words.js";
import { alarmList } from "./alarms.js";
import { asLeftForm, startingChoices } from "./again.js";
import { certificateTab } from "./certificate.js";
import { eventsTab } from "./events.js";
import { readingsTab } from "./readings.js";
import { resultsTab } from "./results.js";
import { watchTab } from "./watch.js";

const TABS = {
  watch: ["Watch", watchTab],
  results: ["Results", resultsTab],
  readings: ["Readings", readingsTab],
  events: ["Event log", eventsTab],
  certificate: ["Certificate", certificateTab],
};

export async function show(view, { run, tab }, signal) {
  tab = Object.hasOwn(TABS, tab) ? tab : "watch";
  let state = await get("run", { run }, signal);
  let results = null, life = null;
  const [problem, resultsProblem, coming, ribbon, heading, cause, warnings, asLeft] = Array.from({ length: 8 }, () => h("div"));
  const prompt = promptPanel(run, hurry);
  const controls = h("div.row.bottom");
  const body = h("div.stack");
  const tabs = Object.entries(TABS).map(([key, [text]]) =>
    h("a", { href: link("run", { run, tab: key }), ariaCurrent: key === tab ? "page" : null }, text));
  view.append(problem, prompt.element, h("div.heading", heading, ribbon),
    h("div.row.apart", h("div.tabs", tabs), controls), coming, asLeft, cause, warnings, resultsProblem, body);
  const content = TABS[tab][1](body, run, signal, state, loadLife);

  const drawState = () => {
    update(problem, null, () => null);
    prompt.onState(state);
    update(coming, state.coming_on && comingText(state), (text) =>
      text && h("p.coming.big", `Keep clear: ${text}`, state.simulated && h("small", " of simulated time")));
    update(ribbon, state.simulated, () =>
      state.simulated && h("p.ribbon", "SIMULATED RUN", h("small", "not a calibration")));
    update(heading, [state.status, results?.verdict, results?.verdict_remarks, life], () => headingOf(state, results, life));
    update(controls, [state.status, state.requested, state.resumable], () => controlsOf(state, asLeft));
    update(cause, [causeOf(state), state.alarms, state.acknowledged], ([text]) =>
      [text && h("p.problem", text), alarmList(state)]);
    content.onState?.(state);
  };
  const showProblem = (place) => (error) => update(place, error.message, (text) => h("p.problem", text));
  drawState();

  let asked = 0, heard = 0;
  async function refresh() {
    const number = ++asked, news = await get("run", { run }, signal);
    if (number < heard) return; // overtaken, and would bring back a question that is gone
    [state, heard] = [news, number];
    drawState();
  }
  poll(300, signal, refresh, showProblem(problem));

  /** After an answer, the next question should not wait for the next look. */
  async function hurry() {
    const answered = state.prompt?.id;
    for (let n = 0; n < 20 && isLive(state) && (state.prompt?.id ?? answered) === answered; n++) {
      await new Promise((resolve) => setTimeout(resolve, 40));
      await refresh().catch(() => {});
    }
  }

  /** This searches the laboratory's folder, so nothing else waits for it, and a live run does without. */
  async function loadLife() {
    life = isLive(state) ? null : await get("run/life", { run }, signal);
    drawState();
    return life;
  }
  poll(5000, signal, loadLife, () => {});

  // Apart from the state, so that slow sums never delay a prompt.
  let fetchedAt = null;
  poll(700, signal, async () => {
    const now = `${state.revision} ${state.status}`;
    if (fetchedAt !== now) {
      results = await get("run/results", { run }, signal);
      if (fetchedAt) loadLife().catch(() => {});
      fetchedAt = now;
      update(warnings, results.warnings.toReversed(), warningList);
    }
    await content.onResults?.(results, state);
    update(resultsProblem, null, () => null);
  }, showProblem(resultsProblem));
}

function headingOf(state, results, life) {
  const { item, customer, operator } = state;
  const serial = item.serial && h("a", { href: link("history", { serial: item.serial }) }, `serial ${item.serial}`);
  const facts = [itemText(item), serial, customer.name, operator, state.run,
    state.as_found && `as left, after ${state.as_found}`].filter(Boolean);
  return [
    h("div.row", h("h1", state.title), statusBadge(state.status), !isLive(state) && verdictBadge(results?.verdict, results?.verdict_extent),
      life && stageBadge(life.stage)),
    life?.replaced_by && h("p.problem", `${life.issued ?? "This run"} is replaced `, replacedText(life), "."),
    !isLive(state) && results?.verdict_remarks && h("p", results.verdict_remarks.join(" ")),
    h("p.faint", facts.map((fact, index) => [index > 0 && " · ", fact])),
  ];
}

function causeOf(state) {
  return [
    state.cause && `${label(state.status)}: ${state.cause}.`,
    state.hazard && "Look at the bench before you resume.",
  ].filter(Boolean).join(" ");
}

function controlsOf(state, place) {
  const { run, status, requested, resumable } = state;
  const wirings = state.measured && h("a.button", { href: downloadLink("run/wirings", { run }), download: "" }, "Wirings");
  const ask = (action) => () => post(`run/${action}`, { run });
  if (resumable) {
    const choices = startingChoices(state);
    return [choices.elements, button("Resume", () => choices.post("run/resume"), "primary")];
  }
  if (!isLive({ status })) {
    return [wirings, !state.as_found && button("Measure as left…", () => asLeftForm(place, state))];
  }
  if (requested === "stop") return h("strong", "Stopping…");
  const stop = button("Stop this run", ask("stop"));
  if (status === "paused") return [button("Continue", ask("continue"), "primary"), stop];
  if (requested === "pause") return [button("Pausing after this cycle: cancel", ask("continue")), stop];
  return [wirings, button("Pause", ask("pause")), stop];
}
