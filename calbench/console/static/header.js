// What is always in view: whether outputs are live, the runs that are going on, and STOP.
import { get, poll, post } from "./api.js";
import { button, h, link, notify, update } from "./dom.js";
import { comingText, duration, isLive, outputsText, startText } from "./words.js";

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

function show({ runs, starting, queues, now_s: nowS }) {
  const live = runs.filter(isLive);
  if (wasLive.length && !live.length) ended = { atMs: Date.now(), simulated: wasLive.every((run) => run.simulated) };
  if (runs.some((run) => !isLive(run) && wasLive.some((other) => other.run === run.run))) ended = null;
  wasLive = live;
  const alarms = runs.filter((run) => !isLive(run) && isOn(run));
  const unreadable = [...runs, ...queues].filter((x) => x.error);
  const coming = [...live.map(comingOfRun), ...queues.map((queue) => comingOfQueue(queue, live, nowS))].filter(Boolean);
  const [tone, word, detail] = banner({ live, alarms, unreadable, starting, coming });
  setBanner(tone, word, [detail, ...new Set(queues.map((queue) => laterInQueue(queue, live)))].filter(Boolean).join("; "));
  update(byId("live-runs"), live.map((run) => [run.run, Boolean(run.prompt)]), (pairs) =>
    pairs.map(([run, isAsking]) =>
      h(`a.${isAsking ? "asking" : ""}`, { href: link("run", { run }), title: run },
        isAsking ? "Needs you: " : "Watch: ", run.split("/").at(-1))));
  update(byId("alarms"), alarms, () => alarms.map(alarm));
}

/** The gravest thing that is true of any run or queue. A real warning comes before a simulated one. */
function banner({ live, alarms, unreadable, starting, coming }) {
  const [real, simulated] = [false, true].map((wanted) =>
    [live, alarms, coming].map((list) => list.filter((x) => x.simulated === wanted)));
  const marked = (found) => found && [`${found[0]} simulated`, ...found.slice(1)];
  const hasJustEnded = ended && Date.now() - ended.atMs < ENDED_MS;
  return danger(...real)
    ?? (unreadable.length ? ["unknown", "OUTPUTS UNKNOWN", unreadable[0].error] : null)
    ?? (starting.length ? ["unknown", "Starting", AT_ANY_MOMENT] : null)
    ?? warning(...real)
    ?? marked(danger(...simulated) ?? warning(...simulated))
    ?? lull(...real) ?? marked(lull(...simulated))
    ?? (hasJustEnded ? [ended.simulated ? "off simulated" : "off", "Outputs off", "the run has ended"] : null)
    ?? ["idle", "Idle", "no run is going on in this folder"];
}

function danger(live, alarms, coming) {
  const on = live.filter(isOn);
  const detail = [...[...on, ...alarms].map(outputsText), soonest(coming.filter((x) => x.inS > 0))?.text].filter(Boolean).join("; ");
  if (on.length) return ["on", "OUTPUT ON", `${on.every((run) => run.requested === "stop") ? "STOPPING, " : ""}${detail}`];
  return alarms.length ? ["on alarm", "MAY STILL BE ON", detail] : null;
}

/** Nothing is on, but something can come on without anybody's word. */
function warning(_live, _alarms, coming) {
  const [first, timed] = [soonest(coming), soonest(coming.filter((x) => x.inS > 0))];
  return first ? ["unknown", first.word, [...new Set([first, timed ?? first])].map((x) => x.text).join("; ")] : null;
}

/** Green is only for when nothing at all can come on by itself. */
function lull(live) {
  return live.length ? ["off", "Outputs off", live.some((run) => run.prompt) ? "waiting for the operator" : "paused"] : null;
}

const soonest = (coming) => coming.toSorted((a, b) => a.inS - b.inS)[0];

/** What a run can switch on by itself, and in how many seconds. */
function comingOfRun(run) {
  const { simulated, coming_on: coming } = run;
  if (run.prompt || run.status === "paused") return null;
  return coming ? { simulated, inS: coming.in_s, word: "Coming on", text: comingText(run) }
    : { simulated, inS: 0, word: "Running", text: AT_ANY_MOMENT };
}

/** The same for a queue. While one of its jobs is going on, that run speaks for it. */
function comingOfQueue(queue, live, nowS) {
  if (queue.error) return null;
  const open = queue.jobs.filter((job) => ["waiting", "running"].includes(job.state));
  const own = live.find((run) => open.some((job) => job.run === run.run));
  const rest = open.filter((job) => job.run !== own?.run);
  const simulated = (rest.length ? rest : queue.jobs).every((job) => job.simulated);
  const inS = Math.max(0, (queue.start_s ?? 0) - nowS), level = queue.level ? `up to ${queue.level}` : "an output";
  if (own && !(rest.length && (inS || (own.simulated && !simulated)))) return null;
  const text = inS ? `${level} comes on in ${duration(inS)}, at ${startText(queue.start_s)}`
    : queue.waits_for ? `${level} comes on after the bench is free` : `${level} may come on at any moment`;
  return { simulated, inS, word: "Queue is set", text };
}

/** While one of a queue's jobs is going on: the level that the jobs after it will switch on. */
function laterInQueue(queue, live) {
  const isLiveJob = (job) => live.some((run) => run.run === job.run);
  const hasLaterLevel = queue.jobs?.some((job) => job.state === "waiting" && job.level && !isLiveJob(job));
  return hasLaterLevel && queue.jobs.some(isLiveJob) ? `later jobs switch on up to ${queue.level}` : null;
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
        ` ended (${run.cause ?? run.status}). May still be on — ${outputsText(run)}.`)),
    button("I have switched it off", () => post("run/acknowledge", { run: run.run })));
}
