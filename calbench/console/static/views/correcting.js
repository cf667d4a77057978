// Changing a certificate's details: in the run itself until it is issued, and after that in a new run.
import { post } from "../api.js";
import { button, card, clickOnEnter, field, fill, h, link } from "../dom.js";

export function correctionForm(place, { run, operator }, { details, issues }, onCorrected) {
  const isIssued = issues.length > 0;
  const controls = details.map(({ key, value }) => h(value.includes("\n") ? "textarea" : "input", { name: key, value, autocomplete: "off" }));
  const present = controls.map((x) => x.value);
  const [reason, name] = [h("input", { name: "reason", autocomplete: "off" }), h("input", { name: "corrector", value: operator ?? "" })];
  const unsigned = h("input", { type: "checkbox", name: "unsigned" });
  const declaration = h("label.check", { hidden: true }, unsigned, "The certificate that was written has not been signed");
  const fields = (isWanted) => h("div.pair", details.map((x, n) => isWanted(x) && field(x.label, controls[n])));
  const isMain = ({ key, value }) => Boolean(value) && !key.startsWith("standards.");
  const more = h("details", h("summary", "Standards, and details that are not given"), fields((x) => !isMain(x)));

  async function send(path, request) {
    const changed = Object.fromEntries(controls.filter((x, n) => x.value !== present[n]).map((x) => [x.name, x.value]));
    if (path === "run/supplement" && !Object.keys(changed).length) throw new Error("Change at least one detail.");
    try {
      return await post(path, { run, details: changed, reason: reason.value, ...request });
    } catch (error) {
      const refused = [...controls, reason].find((x) => x.name === error.key);
      more.open ||= more.contains(refused ?? null);
      refused?.focus();
      throw error;
    }
  }

  const amend = button("Make the amendment", async () => {
    location.hash = link("run", { run: (await send("run/amend")).run, tab: "certificate" });
  }, isIssued ? "primary" : "");
  const correct = button("Put the correction on record", async () => {
    try {
      await send("run/supplement", { operator: name.value, unsigned: unsigned.checked });
    } catch (error) {
      if (error.code === "supplement.maybe_signed") {
        declaration.hidden = amend.hidden = false;
        throw new Error("This number is on a certificate that has been written. If that was signed on paper, name it as the one that is replaced, and make an amendment. If not, tick the box.");
      }
      if (error.code !== "supplement.changes_result") throw error;
      amend.hidden = false;
      throw new Error("This would change a result, its U or its tolerance, so it needs an amendment.");
    }
    fill(place);
    await onCorrected();
  }, "primary");
  [amend.hidden, correct.hidden] = [!isIssued, isIssued];
  for (const input of [reason, name]) clickOnEnter(input, isIssued ? amend : correct);

  fill(place, card(isIssued ? "Amend" : "Correct",
    h("p", isIssued ? "A new run gets these details. Its certificate lists what has changed, and states the reason."
      : "The run keeps the old and the new value on record.", " An empty field removes its detail."),
    fields(isMain), more,
    h("div.pair", field("Reason", reason), !isIssued && field("Corrected by", name)), declaration,
    h("div.row", correct, amend, button("Cancel", () => fill(place)))));
  place.querySelector("input, textarea").focus();
}
