// How times and states are shown. Results come from the server, rounded already.
import { badge, h, link } from "./dom.js";

const two = (number) => String(number).padStart(2, "0");

export function duration(seconds) {
  const whole = Math.round(seconds);
  const [hours, minutes] = [Math.floor(whole / 3600), Math.floor(whole / 60) % 60];
  return hours ? `${hours} h ${two(minutes)} min` : `${minutes} min ${two(whole % 60)} s`;
}

/** Local time, in the one order that nobody misreads. */
export function stamp(seconds) {
  const time = new Date(seconds * 1000);
  const day = `${time.getFullYear()}-${two(time.getMonth() + 1)}-${two(time.getDate())}`;
  return `${day} ${two(time.getHours())}:${two(time.getMinutes())}:${two(time.getSeconds())}`;
}

export function unitText(unit) {
  return { degC: "°C", deg: "°", ohm: "Ω", 1: "" }[unit] ?? unit;
}

export function label(name) {
  const text = name.replaceAll("_", " ").replace(/\b(ac|dc|emf|dvm|hv)\b/g, (word) => word.toUpperCase());
  return text.charAt(0).toUpperCase() + text.slice(1);
}

export function itemText(item) {
  return [item.manufacturer, item.model].filter(Boolean).join(" ") || item.description || "";
}

/** A source that has stopped answering is named with its last level. */
export function outputsText({ live_outputs: live, left_on: leftOn }) {
  return Object.entries(live).map(([role, text]) =>
    `${role === "operator" ? "switched by hand" : role}: ${[...new Set([leftOn[role] ?? text, text])].join(", ")}`).join("; ");
}

/** What a run that waits with its outputs off will switch on without a question, and when. */
export function comingText({ coming_on: coming }) {
  return `${coming.level ?? "an output"} comes on in ${duration(coming.in_s)}`;
}

/** A queue's start time, with seconds only if it has any. */
export function startText(seconds) {
  return stamp(seconds).replace(/:00$/, "");
}

export function isLive(state) {
  return state.status === "running" || state.status === "paused";
}

export function statusBadge(status) {
  const tones = { running: "active", paused: "warn", complete: "good", stopped: "bad", failed: "bad", crashed: "bad" };
  return badge(status, tones[status] ?? (status === "waiting" ? "" : "warn"));
}

/** `extent` says at how many points a pass holds, where that is not all. */
export function verdictBadge(verdict, extent) {
  return verdict ? badge([verdict, extent].filter(Boolean).join(" "), { pass: "good", fail: "bad" }[verdict] ?? "warn") : "";
}

export function stageBadge(stage) {
  return badge(stage, { reviewed: "active", issued: "good", replaced: "bad" }[stage] ?? "");
}

/** What has taken a replaced run's place, with a link to the run of the valid certificate. */
export function replacedText({ replaced_by: by, valid, valid_run: run }) {
  const named = run ? h("a.whole", { href: link("run", { run, tab: "certificate" }), onclick: (event) => event.stopPropagation() }, valid) : valid;
  return by === valid ? ["by ", named] : [`by ${by}`, valid && [", and that by ", named]];
}

export function simulatedBadge(isSimulated) {
  return isSimulated ? badge("simulated", "simulated") : "";
}
