import { get, poll } from "../api.js";
import { badge, button, card, clickOnEnter, field, fill, h, link, options, table, update } from "../dom.js";
import { isLive, itemText, replacedText, simulatedBadge, stageBadge, stamp, statusBadge, verdictBadge } from "../words.js";
import { alarmList } from "./alarms.js";

const VERDICTS = ["pass", "fail", "conditional pass", "conditional fail", "undecided"];
const SOON_DAYS = 60;

export function show(view, { offset, ...parameters }, signal) {
  const [list, due] = [card(null, h("p.faint", "Reading the runs…")), h("div")];
  const { element, sought } = searchForm(parameters);
  const isSearch = Object.keys(sought).length > 0;
  view.append(h("div.row.apart", h("h1", "Runs"), h("a.button.primary", { href: "#start" }, "Start a run")), due, element, list);
  poll(isSearch ? 5000 : 2000, signal, async () => update(list, await get("runs", { offset, ...sought }, signal), ({ runs, total, older }) => [
    total ? table(["Started", "Item", "Method", "Status", "Verdict", "Certificate"], runs.map(row))
      : h("p.faint", isSearch ? "No run fits this search." : "There are no runs in this folder yet."),
    (offset || older) && h("div.row",
      offset && h("a.button", { href: link("runs", sought) }, "Newest"),
      older && h("a.button", { href: link("runs", { ...sought, offset: older }) }, "Older"),
      h("span.faint", `${total} runs in all`)),
  ]), (error) => update(list, error.message, (text) => h("p.problem", text)));
  get("due", {}, signal).then((found) => fill(due, dueCard(found)),
    (error) => signal.aborted || fill(due, h("p.problem", `What is due cannot be told: ${error.message}`)));
}

function searchForm(parameters) {
  const controls = [
    ["Serial or asset number", h("input", { name: "serial" })],
    ["Customer", h("input", { name: "customer" })],
    ["From", h("input", { name: "since", type: "date" })],
    ["To", h("input", { name: "until", type: "date" })],
    ["Verdict", h("select", { name: "verdict" }, options([["", "any"], ...VERDICTS.map((x) => [x, x])]))],
  ];
  const chosen = () => Object.fromEntries(controls.map(([, x]) => [x.name, x.value.trim()]).filter(([, value]) => value));
  const find = button("Search", () => (location.hash = link("runs", chosen())));
  for (const [, control] of controls) {
    control.value = parameters[control.name] ?? "";
    if (control.matches("input")) clickOnEnter(control, find);
  }
  return { element: h("div.search", { role: "search" }, controls.map((pair) => field(...pair)), find), sought: chosen() };
}

function row(run) {
  if (run.error) return [run.run, run.error, "", badge("unreadable", "bad"), "", ""];
  const href = link("run", { run: run.run });
  const owner = [run.item.serial, run.customer.name].filter(Boolean).join(" · ");
  return {
    className: "opens",
    onclick: () => (location.hash = href),
    cells: [
      [h("a.whole", { href }, stamp(run.started_s).slice(0, -3)), h("small", run.run)],
      [itemText(run.item), h("small", owner)],
      [h("span.whole", run.method), " ", simulatedBadge(run.simulated), " ", run.as_found && badge("as left")],
      [statusBadge(run.status), alarmList(run)],
      verdictBadge(run.verdict, run.verdict_extent),
      !isLive(run) && [stageBadge(run.stage), h("small", certificateText(run))],
    ],
  };
}

function certificateText(run) {
  if (run.replaced_by) return [run.issued && `${run.issued}, `, replacedText(run)];
  return run.issued ? `as ${run.issued}` : run.valid && `amends ${run.valid}`;
}

function dueCard({ standards, left_out: leftOut }) {
  const overdue = standards.filter((x) => x.overdue).length;
  const soon = standards.filter((x) => x.due && !x.overdue && x.days_left <= SOON_DAYS).length;
  const state = (x) => !x.due ? badge("no due date", "warn") : x.overdue ? badge(`${-x.days_left} days overdue`, "bad")
    : x.days_left <= SOON_DAYS && badge(`in ${x.days_left} days`, "warn");
  return standards.length > 0 && h("details.due", { open: overdue > 0 },
    h("summary", "Standards due ", overdue > 0 && badge(`${overdue} overdue`, "bad"), " ",
      soon > 0 ? badge(`${soon} within ${SOON_DAYS} days`, "warn") : !overdue && badge(`none within ${SOON_DAYS} days`, "good")),
    h("div.limited", { tabIndex: 0, role: "group", ariaLabel: "Standards" }, table(["Standard", "Serial number", "Certificate", "Due"],
      standards.map((x) => [x.description, x.serial, x.certificate, [h("span.whole", x.due), " ", state(x)]]))),
    leftOut > 0 && h("p.faint", `"calbench standards" has ${leftOut} more remark(s) on this folder.`));
}
