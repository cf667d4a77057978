// One item over its calibrations.
import { get } from "../api.js";
import { badge, button, card, clickOnEnter, field, fill, h, link, options, table, warningList } from "../dom.js";
import { plotHistory } from "../plots.js";
import { itemText, simulatedBadge, unitText } from "../words.js";

export async function show(view, { serial }, signal) {
  const input = h("input", { name: "serial", value: serial ?? "" });
  const find = button("Show", () => (location.hash = link("history", { serial: input.value })), "primary");
  clickOnEnter(input, find);
  const body = h("div.stack", h("p.faint", "Reading the runs…"));
  view.append(h("div.row.apart.bottom", h("h1", serial ? `History of ${serial}` : "An item's history"),
    h("div.row.bottom", field("Serial number", input), find)), body);
  await (serial ? showItem : showRecent)(body, signal, serial);
}

async function showRecent(body, signal) {
  const { runs } = await get("runs", {}, signal);
  const items = new Map(runs.filter((run) => run.item?.serial).map((run) => [run.item.serial, run.item]));
  fill(body, card("Recently calibrated", h("div.row", [...items].map(([serial, item]) =>
    h("a.button", { href: link("history", { serial }) }, `${itemText(item)} ${serial}`))),
  !items.size && h("p.faint", "No recent run names a serial number.")));
}

async function showItem(body, signal, serial) {
  const { series, warnings } = await get("history", { serial }, signal);
  fill(body, warningList(warnings), !series.length && card(null, h("p.faint", "No finished run has this serial number.")));
  for (const isSimulated of [false, true]) {
    const part = series.filter((x) => x.simulated === isSimulated);
    if (part.length) await showPart(body, part, isSimulated);
  }
}

async function showPart(body, series, isSimulated) {
  const [plot, entries] = [h("div.plot.tall"), h("div")];
  const hasModels = new Set(series.map((x) => x.model).filter(Boolean)).size > 1;
  const name = (x) => `${hasModels ? `${x.model ?? "?"}, ` : ""}${x.conditions}: ${x.label}`;
  const choice = h("select", { ariaLabel: "Result" }, options(series.map((x, n) => [n, name(x)])));
  const draw = () => {
    const chosen = series[choice.value];
    fill(entries, table(["Date", ...headings(` [${unitText(chosen.unit)}]`)], chosen.entries.toReversed().map((entry) =>
      [h("a.whole", { href: link("run", { run: entry.run }) }, entry.date), ...cells(entry)])));
    return plotHistory(plot, chosen.entries);
  };
  choice.onchange = draw;
  const latest = series.map((x, n) => ({
    className: "opens",
    onclick: () => ((choice.value = n), draw(), choice.scrollIntoView({ block: "nearest", behavior: "smooth" })),
    cells: [[`${x.label} [${unitText(x.unit)}]`, h("small", x.conditions, hasModels && `, ${x.model ?? "?"}`)], ...cells(x.entries.findLast((y) => y.part !== "as left") ?? x.entries.at(-1))],
  }));
  body.append(h("div.stack",
    isSimulated && h("p.ribbon", "SIMULATED RUNS: never compared with real calibrations"),
    card(null, h("div.row", choice, simulatedBadge(isSimulated)), plot, entries),
    card("The latest calibration against the one before", table(["Result", ...headings("")], latest))));
  await draw();
}

function headings(unit) {
  return [`>Value ± U${unit}`, ">Change", ">Drift a year", ">Eₙ", "Agreement"];
}

function cells({ text, agree, remarks }) {
  const verdict = agree !== null && (agree ? badge("agrees", "good") : badge("disagrees", "bad"));
  return [text.value, text.change, text.drift_per_year, text.E_n, [verdict, remarks.length > 0 && h("small", remarks.join(", "))]];
}
