// What is always in view: whether outputs are live, the runs that are going on, and STOP.
import { get, poll, post } from "./api.js";
import { button, h, link, notify, update } from "./dom.js";
import { isLive, outputsText, stamp } from "./words.js";

const POLL_MS = 300;
// Past this, what the banner says can no longer be trusted.
const STALE_MS = 4000;
// How long the end of a run is announced. After that, anything may have been done at the bench.
const ENDED_MS = 60000;
const AT_ANY_MOMENT = "the outputs may come on at any moment";

const byId = (id) => document.getElementById(id);
const isOn = (run) => Object.keys(run.live_outputs ?? {}).length > 0;

let wasLive = [], ended = null;

export function startHeader() {
  byId("stop").onclick = stopEverything;
  const step = async () => {
    const timer = setTimeout(() => showUnknown("The console's server is slow to answer."), STALE_MS);
    try {
      show(await get("status"));
    } finally {
      clearTimeout(timer);
    }
  };
  poll(POLL_MS, null, step, (error) => showUnknown(error.message));
}

async function stopEverything() {
  // Never disabled and never asking: it can be pressed again at any time.
  notify(null);
  try {
    const { stopped, queues } = await post("stop", {}, AbortSignal.timeout(STALE_MS));
    if (queues.length) notify("The night's queue is stopped too. Start it again under Queue.", "warn");
    else if (!stopped.length) notify("No run is going on in this folder, so nothing was switched.", "warn");
  } catch (error) {
    notify(`STOP MAY NOT HAVE GOT THROUGH. Switch the sources off by hand. ${error.message}`);
  }
}

function show({ runs, starting, queues }) {
  const live = runs.filter(isLive);
  if (wasLive.length && !live.length) ended = { atMs: Date.now(), simulated: wasLive.every((run) => run.simulated) };
  if (runs.some((run) => !isLive(run) && wasLive.some((other) => other.run === run.run))) ended = null;
  wasLive = live;
  const alarms = runs.filter((run) => !isLive(run) && isOn(run));
  setBanner(...banner({ live, alarms, unreadable: runs.filter((run) => run.error), starting, queues }));
  update(byId("live-runs"), live.map((run) => [run.run, Boolean(run.prompt)]), (pairs) =>
    pairs.map(([run, isAsking]) =>
      h(`a.${isAsking ? "asking" : ""}`, { href: link("run", { run }), title: run },
        isAsking ? "Needs you: " : "Watch: ", run.split("/").at(-1))));
  update(byId("alarms"), alarms, () => alarms.map(alarm));
}

/** The gravest thing that is true. What is real always comes before what is simulated. */
function banner({ live, alarms, unreadable, starting, queues }) {
  const isSimulated = (x) => x.simulated ?? x.jobs?.every((job) => job.simulated) ?? false;
  const [real, simulated] = [false, true].map((wanted) => (list) => list.filter((x) => isSimulated(x) === wanted));
  const marked = (found) => found && [`${found[0]} simulated`, ...found.slice(1)];
  const hasJustEnded = ended && Date.now() - ended.atMs < ENDED_MS;
  return danger(real(live), real(alarms))
    ?? (unreadable.length ? ["unknown", "OUTPUTS UNKNOWN", unreadable[0].error] : null)
    ?? (starting.length ? ["unknown", "Starting", AT_ANY_MOMENT] : null)
    ?? lull(real(live), real(queues))
    ?? marked(danger(simulated(live), simulated(alarms)) ?? lull(simulated(live), simulated(queues)))
    ?? (hasJustEnded ? [ended.simulated ? "off simulated" : "off", "Outputs off", "the run has ended"] : null)
    ?? ["idle", "Idle", "no run is going on in this folder"];
}

function danger(live, alarms) {
  const detail = (runs) => runs.map((run) => outputsText(run.live_outputs)).join("; ");
  const on = live.filter(isOn);
  if (on.length) return ["on", "OUTPUT ON", `${on.every((run) => run.requested === "stop") ? "STOPPING, " : ""}${detail(on)}`];
  return alarms.length ? ["on alarm", "MAY STILL BE ON", detail(alarms)] : null;
}

/** Nothing is on. Green only while nothing can come on without somebody's word. */
function lull(live, queues) {
  if (live.some((run) => !run.prompt && run.status !== "paused")) return ["unknown", "Running", AT_ANY_MOMENT];
  if (live.length) return ["off", "Outputs off", live.some((run) => run.prompt) ? "waiting for the operator" : "paused"];
  if (!queues.length) return null;
  const startS = Math.min(...queues.map((queue) => queue.start_s ?? 0));
  const isLater = startS > Date.now() / 1000;
  return ["unknown", "Queue is set", isLater ? `the outputs come on at ${stamp(startS).slice(0, -3)}` : AT_ANY_MOMENT];
}

function showUnknown(why) {
  setBanner("unknown", "OUTPUTS UNKNOWN", why);
}

function setBanner(tone, word, detail) {
  byId("outputs").className = tone;
  update(byId("outputs-word"), word, () => word);
  update(byId("outputs-detail"), detail, () => detail);
  document.title = `${word}${tone.includes("simulated") ? " (simulated)" : ""} · calbench`;
}

function alarm(run) {
  return h("section.alarm", { role: "alert" },
    h("div",
      h("strong", `${run.simulated ? "Simulated: " : ""}switch off by hand before you touch anything`),
      h("p", h("a", { href: link("run", { run: run.run }) }, run.run),
        ` ended (${run.cause ?? run.status}). Not confirmed off — ${outputsText(run.live_outputs)}.`)),
    button("I have switched it off", () => post("run/acknowledge", { run: run.run })));
}
