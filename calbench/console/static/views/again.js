// Switching the bench on again for a run that has ended.
import { get, post } from "../api.js";
import { button, card, field, fill, h, link, notify, options } from "../dom.js";
import { overdueField } from "./overdue.js";
import { simulatorChoices } from "./simulator.js";

/** What any start may need, and a way to post a request with it. `noBench` is the text for choosing none. */
export function startingChoices({ run, dry_run: isDryRun }, noBench = "As in this run") {
  const [simulator, overdue] = [simulatorChoices(), overdueField()];
  const bench = h("select", { name: "bench" }, options([["", noBench]]));
  if (!isDryRun) get("files").then(({ benches }) => bench.append(...options(benches.map((x) => [x, x]))), (error) => notify(error.message));
  const chosen = () => (isDryRun ? simulator.chosen() : { bench: bench.value || null });
  return {
    bench,
    elements: [overdue.element, isDryRun ? [simulator.speed, simulator.prompts] : field("Bench", bench)],
    post: (path, body) => overdue.attempt((more) => post(path, { run, ...body, ...chosen(), ...more })),
  };
}

export function asLeftForm(place, state) {
  const choices = startingChoices(state, "Choose…");
  const start = button("Start the run as left", async () => {
    if (!state.dry_run && !choices.bench.value) throw new Error("Choose the bench.");
    const { run } = await choices.post("run/as-left");
    location.hash = link("run", { run });
  }, "primary");
  fill(place, card("After an adjustment",
    h("p", "A new run measures the same points. Its certificate states this run as found, and the new one as left."),
    h("div.row.bottom", choices.elements, start, button("Cancel", () => fill(place)))));
}
