import { fill, h, notify } from "./dom.js";
import { startHeader } from "./header.js";
import { releasePlots } from "./plots.js";

const VIEWS = ["start", "runs", "run", "queue", "history"];
let leaving = new AbortController();

async function route() {
  const [wanted, query] = location.hash.slice(1).split("?");
  const name = VIEWS.includes(wanted) ? wanted : "runs";
  leaving.abort();
  const { signal } = (leaving = new AbortController());
  for (const tab of document.querySelectorAll("nav > a")) tab.ariaCurrent = tab.hash === `#${name}` ? "page" : null;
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
addEventListener("hashchange", route);
route();
