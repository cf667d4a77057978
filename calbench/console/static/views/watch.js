// The present step, the points, the readings, and one result closing in.
import { get, poll } from "../api.js";
import { card, fill, h, options, update } from "../dom.js";
import { plotBand, plotReadings } from "../plots.js";
import { duration, isLive, label, unitText } from "../words.js";

const keyOf = (result) => JSON.stringify([result.point, result.quantity]);

export function watchTab(body, run, signal, state) {
  const [now, points, tiles, band] = [h("div.now"), h("div.points"), h("div.tiles"), h("div.plot")];
  const [tilesTitle, statement, caption, bars] = [h("div.row.apart"), h("p.big"), h("p.faint"), h("div.bars")];
  const progress = h("progress", { ariaLabel: "Progress" });
  const choice = h("select", { ariaLabel: "Result", onchange: () => (chosenResult = choice.value) });
  const nowCard = card(null, now, progress);
  const resultCards = h("div.columns", { hidden: true },
    card(null, h("div.result", h("div", statement, caption), choice), band), card(null, bars));
  body.append(h("div.sided", h("div.stack", nowCard, resultCards, tilesTitle, tiles), card(null, points)));

  let chosenBlock = null, chosenResult = "", plottedAt = null, wasSample = false, bandAt = null, bandOf = null;
  const chooseBlock = (key) => (chosenBlock = key === chosenBlock ? null : key);

  function onState(news) {
    state = news;
    nowCard.hidden = !isLive(state);
    progress.value = state.total_s ? 1 - state.time_left_s / state.total_s : 0;
    update(now, nowTexts(state), (texts) => texts.map((text, n) => h(n < 2 ? "p.big" : "p.faint", text)));
    drawPoints(points, state, chosenBlock, chooseBlock);
  }

  poll(700, signal, async () => {
    const at = `${state.readings} ${state.block} ${chosenBlock}`;
    if (plottedAt === at) return;
    const { block, traces, sample } = await get("run/readings", { run, block: chosenBlock, quick: !wasSample }, signal);
    update(tilesTitle, [block, chosenBlock, traces.length, sample], () => block && [
      h("h2", traces.length ? `Readings of ${block}` : `No readings of ${block} yet`, sample && ": a sample, while the rest is read"),
      chosenBlock && h("button", { type: "button", onclick: () => chooseBlock(null) }, "Show the latest"),
    ]);
    await drawTraces(tiles, traces);
    [plottedAt, wasSample] = [sample ? null : at, sample];
  }, (error) => update(tilesTitle, error.message, (text) => h("p.problem", text)));

  async function onResults({ results }, state) {
    resultCards.hidden = !results.length;
    if (!results.length) return;
    update(choice, results.map((result) => [keyOf(result), `${result.point}: ${result.text.label}`]), (pairs) =>
      options([["", "Latest"], ...pairs]));
    choice.value = chosenResult;
    // A run may take its points in another order than the job's.
    const latest = results.findLast((x) => state?.block?.startsWith(`${x.point}: `)) ?? results.at(-1);
    const result = results.find((x) => keyOf(x) === chosenResult) ?? latest;
    const at = JSON.stringify([keyOf(result), result.value, result.U]);
    if (bandAt === at) return;
    fill(statement, `(${result.text.value} ± ${result.text.U}) ${unitText(result.text.unit)}`);
    fill(caption, `${result.point}: ${result.text.label}, k = ${result.text.k}`);
    fill(bars, budgetBars(result));
    // Never another result's band under this one's name, not even for a moment.
    if (bandOf !== keyOf(result)) band.style.visibility = "hidden";
    const { steps } = await get("run/convergence", { run, point: result.point, quantity: result.quantity }, signal);
    await plotBand(band, steps, result.true_value);
    [bandAt, bandOf, band.style.visibility] = [at, keyOf(result), ""];
  }

  return { onState, onResults };
}

function nowTexts(state) {
  const step = state.prompt ? "waiting for the operator" : state.step;
  return [
    state.block ?? (state.status === "paused" ? "Paused" : "Getting ready"),
    `${duration(state.time_left_s)} left`,
    step,
    `${state.simulated ? "in simulated time · " : ""}${state.readings} readings`,
  ];
}

function drawPoints(list, state, chosen, choose) {
  const groups = Map.groupBy(state.blocks, (block) => block.point);
  const conditions = new Map(state.points.map((point) => [point.name, point.conditions]));
  // A run from a table of readings has points but no blocks.
  for (const name of conditions.keys()) if (!groups.has(name)) groups.set(name, []);
  update(list, [...groups.keys()], (names) => names.map(() => h("div")));
  [...groups].forEach(([name, blocks], index) => {
    const marks = blocks.map((block) => [block.key === state.block && isLive(state), block.key === chosen]);
    update(list.children[index], [blocks, marks], () => [
      name && h("p", h("strong", name), " ", h("small.faint", conditions.get(name))),
      h("div.blocks", blocks.map((block, n) => blockButton(block, ...marks[n], choose))),
    ]);
  });
}

function blockButton(block, isPresent, isChosen, choose) {
  const rest = block.given_up ? "given-up" : block.cycles_done === block.cycles ? "done" : "";
  const properties = { type: "button", ariaPressed: isChosen, onclick: () => choose(block.key) };
  return h(`button.${isPresent ? "present" : rest}`, properties,
    block.name, h("small", block.given_up ? "given up" : `${block.cycles_done} / ${block.cycles}`));
}

async function drawTraces(tiles, unsorted) {
  // A steady order, with the room last.
  const place = (trace) => `${trace.name.startsWith("room_")} ${trace.name}`;
  const traces = unsorted.toSorted((a, b) => place(a).localeCompare(place(b)));
  update(tiles, traces.map((trace) => [trace.name, trace.unit]), () =>
    traces.map(() => card(null, h("div.row.apart"), h("div.plot.low"))));
  for (const [index, trace] of traces.entries()) {
    const [title, plot] = tiles.children[index].children;
    // With both polarities on one axis, nothing but the reversal would show.
    const sizes = trace.value.map(Math.abs);
    const isReversed = new Set(trace.value.map(Math.sign)).size > 1 && Math.min(...sizes) > 0.9 * Math.max(...sizes);
    fill(title, h("h3", isReversed ? `|${label(trace.name)}|` : label(trace.name)),
      h("strong", `${Number((isReversed ? Math.abs(trace.latest) : trace.latest).toPrecision(9))} ${unitText(trace.unit)}`));
    await plotReadings(plot, trace.time_s, isReversed ? sizes : trace.value);
  }
}

function budgetBars({ budget, unit, text }) {
  const terms = text.budget.map((row, n) => ({ ...row, size: Math.abs(budget[n].contribution) })).toSorted((a, b) => b.size - a.size);
  const heading = [h("h2", "Budget"), h("span"), h("small.number.faint", `u in ${unitText(unit) || "1"}`), h("small.number.faint", "share")];
  return [heading, terms.map((term) => [
    h("span", term.name),
    h("progress", { value: term.size / (terms[0].size || 1), ariaLabel: term.name }),
    h("span.number", term.contribution),
    h("span.number.faint", `${term.percent} %`),
  ])];
}
