// Plotly reads markup in its labels, so it is given numbers and times only. Titles are the page's own text.
import { stamp } from "./words.js";

const INK = "#1d5fc2";
const VIOLET = "#6d28d9";
const GRID = "#e4e8ee";
let loading;

function plotly() {
  // Large, so it loads after the page and its STOP button are working.
  loading ??= new Promise((resolve, reject) => {
    const script = Object.assign(document.createElement("script"), { src: "/static/plotly.min.js" });
    script.onload = () => resolve(window.Plotly);
    script.onerror = () => {
      loading = null;
      reject(new Error("The plotting library could not be loaded."));
    };
    document.head.append(script);
  });
  return loading;
}

const plotted = new Set();

/** Free the plots that have left the page. */
export function releasePlots() {
  for (const element of plotted) {
    if (!element.isConnected) {
      window.Plotly.purge(element);
      plotted.delete(element);
    }
  }
}

async function draw(element, data, xaxis, { shapes = [], yRange } = {}) {
  const Plotly = await plotly();
  releasePlots();
  if (!element.isConnected) return;
  plotted.add(element);
  const axis = { gridcolor: GRID, zerolinecolor: "#aab3c0", automargin: true, fixedrange: true };
  const layout = {
    margin: { l: 8, r: 12, t: 8, b: 8 },
    font: { family: getComputedStyle(element).fontFamily, size: 13, color: "#4b5668" },
    showlegend: false,
    dragmode: false,
    xaxis: { ...axis, ...xaxis },
    yaxis: { ...axis, tickformat: ".10~r", hoverformat: ".9~g", range: yRange },
    shapes,
  };
  await Plotly.react(element, data, layout, { displayModeBar: false, responsive: true });
}

export function plotReadings(element, timesS, values) {
  const line = { x: timesS.map(stamp), y: values, hoverinfo: "x+y", line: { color: INK, width: 1.5 } };
  const mode = values.length > 80 ? "lines" : "lines+markers";
  const spanS = timesS.at(-1) - timesS[0];
  const range = spanS < 2 ? [stamp(timesS[0] - 30), stamp(timesS[0] + 30)] : undefined;
  const tickformat = spanS > 400 ? "%H:%M" : "%H:%M:%S";
  const isFlat = values[0] !== 0 && values.every((value) => value === values[0]);
  const yRange = isFlat ? [-1, 1].map((sign) => values[0] + sign * 1e-3 * Math.abs(values[0])) : undefined;
  const xaxis = { type: "date", tickformat, nticks: spanS > 400 ? 4 : 3, tickangle: 0, range };
  return draw(element, [{ ...line, mode, marker: { size: 5 } }], xaxis, { yRange });
}

/** The result against the number of rows behind it, within its band of ±U. */
export function plotBand(element, steps, trueValue) {
  const x = steps.map((step) => step.rows);
  const edge = (sign) => ({
    x,
    y: steps.map((step) => step.value + sign * step.U),
    mode: "lines",
    hoverinfo: "y",
    line: { color: "#8db2ea", width: 1 },
  });
  const middle = { x, y: steps.map((step) => step.value), hoverinfo: "x+y", line: { color: INK, width: 2.5 } };
  const bars = { array: steps.map((step) => step.U), color: "#8db2ea", visible: steps.length === 1 };
  const data = [
    edge(-1),
    { ...edge(1), fill: "tonexty", fillcolor: "rgba(29, 95, 194, 0.13)" },
    { ...middle, mode: "lines+markers", error_y: bars },
  ];
  const truth = { type: "line", xref: "paper", x0: 0, x1: 1, y0: trueValue, y1: trueValue };
  const label = { text: "true value", textposition: "end", font: { color: VIOLET, size: 12 } };
  const shapes = trueValue === undefined ? [] : [{ ...truth, label, line: { color: VIOLET, dash: "dash", width: 1.5 } }];
  const scale = x.at(-1) > 60 ? { type: "log", dtick: 1 } : { dtick: Math.ceil(x.at(-1) / 12) };
  return draw(element, data, { title: { text: "repeats", standoff: 2, font: { size: 13 } }, ...scale }, { shapes });
}

/** One result over an item's calibrations, with bars of ±U. */
export function plotHistory(element, entries) {
  const series = {
    x: entries.map((entry) => entry.date),
    y: entries.map((entry) => entry.value),
    error_y: { array: entries.map((entry) => entry.U), color: "#8db2ea" },
    mode: "lines+markers",
    hoverinfo: "x+y",
    line: { color: INK },
    marker: { size: 9 },
  };
  const [first, last] = [entries[0], entries.at(-1)].map((entry) => Date.parse(entry.date) / 1000);
  const marginS = Math.max(0.05 * (last - first), 5 * 86400);
  const range = [stamp(first - marginS), stamp(last + marginS)];
  return draw(element, [series], { type: "date", tickformat: "%Y-%m-%d", nticks: 6, range });
}
