import { get, poll, post } from "../api.js";
import { badge, button, card, h, link, table, update, warningList } from "../dom.js";
import { alarmList } from "./alarms.js";
import { simulatedBadge, startText, statusBadge, verdictBadge } from "../words.js";

// The time as typed outlasts a redraw, a visit to another view, and a reload.
const TYPED_TIME = "calbench-start-time";

export function show(view, _parameters, signal) {
  const list = h("div.stack");
  view.append(h("div.row.apart", h("h1", "The night's queue"), h("a.button", { href: "#start" }, "Add a job")), list);
  poll(700, signal, async () => {
    const { queues } = await get("queues", {}, signal);
    update(list, queues.map((x) => x.queue), (names) =>
      names.length ? names.map(() => card(null)) : card(null, h("p.faint", "Nothing is queued.")));
    queues.forEach((queue, n) => update(list.children[n], [queue, isWaiting(queue)], () => queueOf(queue)));
    for (const input of list.querySelectorAll("input[type=time]")) input.oninput(); // a time that passes becomes tomorrow's
  }, (error) => update(list, error.message, (text) => h("p.problem", text)));
}

const isWaiting = (queue) => queue.running && queue.start_s > Date.now() / 1000;

/** The next occurrence of a time of day. */
function nextTime(text) {
  const time = new Date();
  time.setHours(...text.split(":").slice(0, 2).map(Number), 0, 0);
  if (time <= Date.now()) time.setDate(time.getDate() + 1);
  return time;
}

function queueOf(state) {
  const { queue, jobs } = state;
  if (state.error) return [h("h2", queue), h("p.problem", state.error)];
  const at = h("input", { type: "time", name: "at", ariaLabel: "Time", value: sessionStorage.getItem(`${TYPED_TIME} ${queue}`) ?? "18:00" });
  const level = state.level ? `, and switches on up to ${state.level}` : "", preview = h("p");
  at.oninput = () => {
    sessionStorage.setItem(`${TYPED_TIME} ${queue}`, at.value);
    update(preview, at.value && `At this time it starts on ${startText(nextTime(at.value) / 1000)}${level}.`, (text) => text);
  };
  const armed = h("input", { type: "checkbox", name: "armed" });
  const start = (time) => () => post("queue/start", { queue, at: time(), arm_high_voltage: armed.checked });
  const chosenTime = () => {
    if (!at.value) throw new Error("Give the time at which to start.");
    return nextTime(at.value).toISOString();
  };
  const isOpen = jobs.some((job) => ["waiting", "running"].includes(job.state));
  const isFresh = jobs.every((job) => !job.run);
  const controls = state.running ? button("Stop the queue", () => post("queue/stop", { queue })) : isOpen && [
    at, button("Start at this time", start(chosenTime)),
    button(isFresh ? "Start now" : "Carry on", start(() => ""), "primary"),
  ];
  const words = isWaiting(state) ? `starts at ${startText(state.start_s)}` : state.waits_for ? "waits for the bench" : "being worked through";
  const row = (job) => [
    [job.run ? h("a", { href: link("run", { run: job.run }) }, job.name) : job.name, " ", simulatedBadge(job.simulated),
      " ", job.armed && badge(`${job.level ?? "high voltage"} armed`, "bad")],
    job.serial,
    [statusBadge(job.state), h("small", job.cause), alarmList(job)],
    verdictBadge(job.verdict),
    !job.run && job.state !== "running" && button("Remove", () => post("queue/remove", { queue, name: job.name })),
  ];
  return [
    h("div.row.apart",
      h("div.row", h("h2", queue), state.running ? badge(words, "active") : isOpen && badge("not started", "warn")),
      h("div.row.bottom", controls)),
    !state.running && isOpen && preview,
    !state.running && state.level_to_arm && h("label.check", armed, `Switch up to ${state.level_to_arm} on without asking`),
    state.waits_for && h("p", `It does not start while ${state.waits_for}.`),
    state.refusal && h("p.problem", state.refusal),
    warningList(state.warnings),
    table(["Job", "Serial number", "State", "Verdict", ">Change"], jobs.map(row)),
  ];
}
