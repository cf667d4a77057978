// The readings of one point. A row can be excluded, or the whole point measured again.
import { get, post } from "../api.js";
import { badge, button, card, clickOnEnter, field, fill, h, link, options, table, update, warningList } from "../dom.js";
import { isLive, label, unitText } from "../words.js";
import { startingChoices } from "./again.js";

export function readingsTab(body, run, signal, state, loadLife) {
  const choice = h("select", { name: "point" }, options(state.points.map((x) => [x.name, [x.name, x.conditions].filter(Boolean).join(": ")])));
  const [form, rows, outcome] = [h("div"), h("div.stack"), h("div.row")];
  const again = button("Measure this point again…", () => {
    const [point, choices] = [choice.value, startingChoices(state)];
    askWhy(`Measure ${point} again`, "Its readings stay on record, superseded. The outputs come on.", "Measure again", choices.elements,
      async (reason) => {
        await choices.post("run/remeasure", { point, reason });
        location.hash = link("run", { run });
      });
  });
  body.append(form, card(null, h("div.row.apart.bottom", field("Point", choice), again), outcome, rows));
  let offset = 0, loadedAt = null, results = [], life = null;

  function askWhy(title, consequence, deed, more, action) {
    const reason = h("input.reason", { name: "reason", maxLength: 500, autocomplete: "off" });
    const confirm = button(deed, async () => {
      if (!reason.value.trim()) throw new Error("Give the reason first.");
      await action(reason.value);
      fill(form);
    }, "primary");
    clickOnEnter(reason, confirm);
    fill(form, card(title, h("p", `${consequence} The certificate states the reason.`),
      warningList(life?.before_a_change ?? []),
      h("div.row.bottom", field("Reason", reason), more, confirm, button("Cancel", () => fill(form)))));
    reason.focus();
  }

  function excluder(point, row) {
    const name = h("input", { name: "operator", value: state.operator ?? "" });
    const element = button("Exclude…", () =>
      askWhy(`Exclude row ${row} of ${point}`, "The row stays on record. This cannot be undone.", "Exclude the row", field("Your name", name),
        (reason) => post("run/exclude", { run, point, row, reason, operator: name.value })));
    element.ariaLabel = `Exclude row ${row}`;
    return element;
  }

  async function load() {
    const point = choice.value, page = await get("run/table", { run, point, offset }, signal);
    if (point !== choice.value) return;
    const turn = (to) => () => ((offset = to), load());
    const mayChange = !isLive(state);
    again.hidden = !mayChange || !state.measured || !page.total;
    update(outcome, results.filter((x) => x.point === point).map(({ text }) => text), (texts) =>
      texts.map((x) => badge(`${x.label}: (${x.value} ± ${x.U}) ${unitText(x.unit)}`)));
    update(rows, [point, page, mayChange], () => page.total === 0 ? h("p.faint", "This point has no readings yet.") : [
      table(["Row", "Excluded", ...page.columns.map((x) => `>${label(x.name)}${x.unit && ` [${unitText(x.unit)}]`}`)],
        page.rows.map(({ row, cells, excluded }) => ({
          className: excluded ? "excluded" : "reading",
          cells: [row, excluded ?? (mayChange && excluder(point, row)), ...cells],
        }))),
      h("div.row", offset > 0 && button("First rows", turn(0)), page.next && button("Next rows", turn(page.next))),
    ]);
  }
  choice.onchange = () => ([offset, loadedAt] = [0, null], fill(form), load().catch(() => {}));

  async function onResults(document, news) {
    [state, results] = [news, document.results];
    if (loadedAt === document) return;
    life = await loadLife();
    await load();
    loadedAt = document;
  }

  return { onResults };
}
