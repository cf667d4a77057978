// Choose a job and a bench, see what will happen, fill in the details, and start or queue it.
import { downloadLink, get, post } from "../api.js";
import { badge, button, card, field, fill, h, link, options, table, warningList } from "../dom.js";
import { draftStore } from "../forms/drafts.js";
import { duration, label } from "../words.js";
import { overdueField } from "./overdue.js";
import { simulatorChoices } from "./simulator.js";

const OPERATOR = "calbench-operator";
const DETAILS = [
  ["item", "description", "Item"], ["item", "manufacturer", "Manufacturer"],
  ["item", "model", "Model"], ["item", "serial", "Serial number"], ["item", "asset", "Asset number"],
  ["customer", "name", "Customer"], ["customer", "address", "Address"],
];

export async function show(view, wanted, signal) {
  const files = await get("files", {}, signal);
  const hasJobs = files.jobs.length > 0;
  const jobs = hasJobs ? files.jobs.map((x) => [x, x]) : files.examples.map((x) => [x, x.replace("example:", "Example: ")]);
  const job = h("select", { name: "job" }, options(jobs));
  if (!hasJobs) job.value = "example:power-standard";
  // The simulator comes first, so that a real bench is always somebody's choice.
  const bench = h("select", { name: "bench" }, options([["", "Simulator"], ...(hasJobs ? files.benches : []).map((x) => [x, x])]));
  // The job that was chosen last, and by job what was typed for it and has not been started.
  const drafts = draftStore(files.folder, "start"), draft = drafts.read() ?? { typed: {} };
  const offers = (select, value) => [...select.options].some((x) => x.value === value);
  job.value = [wanted.job, draft.job, job.value].find((x) => offers(job, x));
  if (offers(bench, wanted.bench)) bench.value = wanted.bench;
  const pace = simulatorChoices();
  const simulator = h("div.pair", field("Speed", pace.speed), field("Prompts", pace.prompts));
  const inputs = DETAILS.map(([section, key]) => h(key === "address" ? "textarea" : "input", { name: `${section}.${key}`, rows: 1 }));
  const operator = h("input", { name: "operator" });
  const armed = h("input", { type: "checkbox", name: "armed" });
  const arming = h("label.check");
  const overdue = overdueField();
  for (const input of [...inputs, operator]) {
    input.oninput = () => {
      draft.typed[job.value] = { ...draft.typed[job.value], [input.name]: input.value };
      drafts.keep(draft);
    };
  }
  // So that the next item is not started under this one's serial number.
  const forgetTyped = (name) => {
    delete draft.typed[name];
    drafts.keep(draft);
  };
  const links = h("div.row");
  const [problem, plan, instruments] = [h("div"), card(null), card(null)];

  function order(more) {
    const details = { item: {}, customer: {}, operator: operator.value };
    DETAILS.forEach(([section, key], n) => (details[section][key] = inputs[n].value));
    localStorage.setItem(OPERATOR, operator.value);
    const dryRun = { sim: true, ...pace.chosen() };
    return { job: job.value, ...(bench.value ? { bench: bench.value } : dryRun), ...details, ...more };
  }
  const start = button("Start", async () => {
    const name = job.value;
    const { run } = await overdue.attempt((more) => post("runs", order(more)));
    forgetTyped(name);
    location.hash = link("run", { run });
  }, "primary.large");
  const queue = button("Add to the night's queue", async () => {
    const name = job.value;
    await overdue.attempt((more) => post("queue/add", order({ ...more, arm_high_voltage: armed.checked })));
    forgetTyped(name);
    location.hash = "#queue";
  });
  const actions = h("div.row", start, queue);

  view.append(h("h1.unseen", "Start"), problem, h("div.columns.top.wide",
    h("div.stack",
      card(null, h("div.pair", field("Job", job), field("Bench", bench)), simulator, links,
        !hasJobs && h("p.faint", `There is no job in ${files.folder}. `, h("a", { href: "#setup" }, "Set one up"), ", or try an example.")),
      card(null, h("div.pair", inputs.map((input, n) => field(DETAILS[n][2], input)), field("Operator", operator)),
        overdue.element, arming, actions),
      instruments),
    h("div.stack", plan)));

  let choosing = new AbortController(), filledFrom = null;
  async function choose() {
    choosing.abort();
    choosing = new AbortController();
    const current = AbortSignal.any([signal, choosing.signal]);
    const chosen = { job: job.value, bench: bench.value };
    [simulator.hidden, actions.hidden, arming.hidden, armed.checked] = [Boolean(chosen.bench), true, true, false];
    overdue.reset();
    // What was typed goes along to another job, unless that has its own.
    if (filledFrom && filledFrom !== chosen.job && draft.typed[filledFrom] && !draft.typed[chosen.job]) {
      draft.typed[chosen.job] = draft.typed[filledFrom];
      delete draft.typed[filledFrom];
    }
    drafts.keep(Object.assign(draft, { job: chosen.job }));
    history.replaceState(null, "", link("start", chosen));
    fill(links, hasJobs && h("a", { href: link("form", { kind: "job", file: chosen.job }) }, "Edit the job"),
      chosen.bench && h("a", { href: link("form", { kind: "bench", file: chosen.bench }) }, "Edit the bench"),
      h("a", { href: downloadLink("wirings", chosen), download: "wirings.pdf" }, "Wirings as a PDF"));
    fill(problem);
    fill(instruments);
    fill(plan, h("p.faint", "Working out the plan…"));
    try {
      const details = await get("job", chosen, current);
      if (filledFrom !== chosen.job) {
        DETAILS.forEach(([section, key], n) => (inputs[n].value = details[section][key] ?? ""));
        operator.value = details.operator ?? localStorage.getItem(OPERATOR) ?? "";
        for (const input of [...inputs, operator]) input.value = draft.typed[chosen.job]?.[input.name] ?? input.value;
        filledFrom = chosen.job;
      }
      fill(start, details.simulated ? "Start simulation" : "Start on the bench");
      actions.hidden = false;
      showInstruments(instruments, details, chosen.bench);
      const planned = await get("plan", chosen, current);
      arming.hidden = !planned.prompts.some((prompt) => prompt.kind === "arm");
      fill(arming, armed, `In the queue, switch up to ${planned.level} on without asking`);
      fill(plan, planOf(planned, details.title));
    } catch (error) {
      if (current.aborted) return;
      fill(plan);
      fill(problem, h("p.problem", error.message));
    }
  }
  job.onchange = bench.onchange = choose;
  await choose();
}

function planOf(plan, title) {
  const steps = plan.steps.map((x) => [duration(x.start_s), [x.point, x.name].filter(Boolean).join(": "), x.cycles, duration(x.duration_s)]);
  const prompts = plan.prompts.map((x) => [h("span.whole", duration(x.at_s)), x.text]);
  const expected = plan.expected.map((x) =>
    [x.point, x.text.label, `${x.text.U} ${x.text.unit}`, `${x.largest_term}, ${x.text.largest_percent}\u00a0%`]);
  const [usual, longest] = [plan.expected_duration_s ?? plan.duration_s, plan.duration_s].map(duration);
  const takes = usual === longest ? longest : `about ${usual}, at most ${longest}`;
  const part = (summary, open, content) => h("details", { open }, h("summary", summary), h("div.limited", { tabIndex: 0 }, content));
  return [
    h("div.row.apart", h("h2", title), h("p.big", takes)),
    warningList(plan.warnings),
    h("div",
      expected.length > 0 && part(`Expected U (${expected.length})`, true, table(["Point", "Quantity", ">U", "Largest term"], expected)),
      part(`Steps (${steps.length})`, false, table(["After", "Step", ">Cycles", ">Takes"], steps)),
      prompts.length > 0 ? part(`The operator is needed (${prompts.length})`, false, table(["After", "To"], prompts))
        : h("p.faint", "It needs no operator.")),
  ];
}

function showInstruments(place, { instruments }, bench, states = []) {
  const stateOf = ({ role }) => {
    const state = states.find((x) => x.role === role);
    if (!state) return bench ? badge("not checked") : badge("simulated", "simulated");
    return [badge(state.ok ? "ok" : "failed", state.ok ? "good" : "bad"), h("small", state.identity), h("small", state.detail)];
  };
  const ask = (action) => async () =>
    showInstruments(place, { instruments }, bench, (await post(`bench/${action}`, { bench })).instruments);
  fill(place,
    h("div.row.apart", h("h2", "Instruments"),
      bench && h("div.row", button("Check them", ask("check")), button("Switch the sources off", ask("safe")))),
    table(["Role", "Model", "State"], instruments.map((x) => [label(x.role), [x.model, h("small", x.address)], stateOf(x)])));
}
