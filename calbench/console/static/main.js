import { get } from "./api.js";
import { fill, h, ignoreStrayTaps, notify } from "./dom.js";
import { startHeader } from "./header.js";
import { releasePlots } from "./plots.js";

const VIEWS = ["setup", "form", "start", "runs", "run", "queue", "history"];
let leaving = new AbortController();

async function route() {
  const [wanted, query] = location.hash.slice(1).split("?");
  const name = VIEWS.includes(wanted) ? wanted : "runs";
  leaving.abort();
  const { signal } = (leaving = new AbortController());
  for (const tab of document.querySelectorAll("nav > a")) tab.ariaCurrent = tab.hash === `#${name === "form" ? "setup" : name}` ? "page" : null;
  const view = h("div.stack");
  fill(document.getElementById("view"), view);
  releasePlots();
  notify(null);
  try {
    // Loaded apart, so that no fault in a view can take the header and its STOP button with it.
    const { show } = await import(`./views/${name}.js`);
    await show(view, Object.fromEntries(new URLSearchParams(query)), signal);
  } catch (error) {
    if (!signal.aborted) view.append(h("p.problem", error.message));
  }
}

startHeader();
ignoreStrayTaps();
// In a folder that has nothing to start and nothing to look at, setting up comes first.
if (!location.hash) {
  const [files, runs] = await Promise.all([get("files"), get("runs")]).catch(() => []);
  if (!location.hash && files?.jobs.length === 0 && runs.total === 0) history.replaceState(null, "", "#setup");
}
addEventListener("hashchange", route);
route();
