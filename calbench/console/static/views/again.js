// Switching the bench on again for a run that has ended.
import { get, post } from "../api.js";
import { button, card, field, fill, h, link, options } from "../dom.js";
import { overdueField } from "./overdue.js";
import { simulatorChoices } from "./simulator.js";

/** What any start may need, and a way to post a request with it. */
export function startingChoices({ run, dry_run: isDryRun }) {
  const [simulator, overdue] = [simulatorChoices(), overdueField()];
  return {
    elements: [overdue.element, isDryRun && [simulator.speed, simulator.prompts]],
    post: (path, body) => overdue.attempt((more) => post(path, { run, ...body, ...(isDryRun && simulator.chosen()), ...more })),
  };
}

export async function asLeftForm(place, state) {
  const benches = state.dry_run ? [] : (await get("files")).benches;
  const bench = h("select", { name: "bench" }, options([["", "Choose…"], ...benches.map((x) => [x, x])]));
  const choices = startingChoices(state);
  const start = button("Start the run as left", async () => {
    if (!state.dry_run && !bench.value) throw new Error("Choose the bench.");
    const { run } = await choices.post("run/as-left", { bench: bench.value || null });
    location.hash = link("run", { run });
  }, "primary");
  fill(place, card("After an adjustment",
    h("p", "A new run measures the same points. Its certificate states this run as found, and the new one as left."),
    h("div.row.bottom", !state.dry_run && field("Bench", bench), choices.elements, start, button("Cancel", () => fill(place)))));
}
