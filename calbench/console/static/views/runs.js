import { get, poll } from "../api.js";
import { badge, card, h, link, table, update } from "../dom.js";
import { itemText, simulatedBadge, stamp, statusBadge, verdictBadge } from "../words.js";

export function show(view, { offset }, signal) {
  const list = card(null, h("p.faint", "Reading the runs…"));
  view.append(h("div.row.apart", h("h1", "Runs"), h("a.button.primary", { href: "#start" }, "Start a run")), list);
  poll(2000, signal, async () => update(list, await get("runs", { offset }, signal), ({ runs, total, older }) => [
    total ? table(["Started", "Item", "Method", "Status", "Verdict"], runs.map(row))
      : h("p.faint", "There are no runs in this folder yet."),
    (offset || older) && h("div.row",
      offset && h("a.button", { href: "#runs" }, "Newest"),
      older && h("a.button", { href: link("runs", { offset: older }) }, "Older"),
      h("span.faint", `${total} runs in all`)),
  ]), (error) => update(list, error.message, (text) => h("p.problem", text)));
}

function row(run) {
  if (run.error) return [run.run, run.error, "", badge("unreadable", "bad"), ""];
  const href = link("run", { run: run.run });
  const owner = [run.item.serial, run.customer.name].filter(Boolean).join(" · ");
  return {
    className: "opens",
    onclick: () => (location.hash = href),
    cells: [
      [h("a.whole", { href }, stamp(run.started_s).slice(0, -3)), h("small", run.run)],
      [itemText(run.item), h("small", owner)],
      [h("span.whole", run.method), " ", simulatedBadge(run.simulated)],
      statusBadge(run.status),
      verdictBadge(run.verdict),
    ],
  };
}
