import { get } from "../api.js";
import { badge, button, card, h, table, update } from "../dom.js";
import { stamp } from "../words.js";

const TONES = { warning: "warn", departure: "warn", gave_up: "bad", traceback: "bad", prompt: "active", answer: "active" };

export function eventsTab(body, run, signal) {
  const log = card(null);
  log.classList.add("log");
  body.append(log);
  let before = null, steps = false, fetchedAt = null;

  async function load() {
    const { events, older } = await get("run/events", { run, before, steps }, signal);
    const turn = (to) => () => ((before = to), load());
    update(log, [events, before, steps], () => [
      h("div.row", button(steps ? "Hide the steps" : "Show every step", () => ((steps = !steps), turn(null)()))),
      table(["Time", "Event", "What"], events.map((event) =>
        [h("span.whole", stamp(event.time_s)), badge(event.kind.replaceAll("_", " "), TONES[event.kind]), event.text])),
      h("div.row", before && button("Newest", turn(null)), older && button("Older", turn(older))),
    ]);
  }

  async function onResults(_results, state) {
    if (before || fetchedAt === state.last_record) return;
    await load();
    fetchedAt = state.last_record;
  }

  return { onResults };
}
