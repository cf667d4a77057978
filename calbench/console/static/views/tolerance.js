// A result and its ±U between its tolerance lines. The lines of all rows lie one below the other.
import { h } from "../dom.js";

// Where the lines are, in percent of the width.
const LOWER = 20, UPPER = 80;

export function toleranceBar({ value, U, conformity, as_found: found, text }) {
  const { lower, upper, guard_band: guardBand, verdict } = conformity;
  const limit = lower ?? upper;
  // With one limit there is no natural scale, so the result gets the middle.
  const span = lower !== null && upper !== null ? upper - lower : 2 * Math.max(Math.abs(value - limit), U);
  const origin = lower ?? upper - span;
  const exact = (x) => LOWER + ((UPPER - LOWER) * (x - origin)) / (span || 1);
  const at = (x) => Math.min(Math.max(exact(x), 0), 100);
  const part = (kind, from, to = from) => {
    const element = h(`span.${kind}`);
    Object.assign(element.style, { left: `${at(from)}%`, width: `${at(to) - at(from)}%` });
    return element;
  };
  const mark = (kind, x) => part(`${kind}${exact(x) < 0 ? ".below" : exact(x) > 100 ? ".above" : ""}`, x);
  const accepted = [lower === null ? -Infinity : lower + guardBand, upper === null ? Infinity : upper - guardBand];
  return h(`div.tolerance.${verdict.includes("fail") ? "fails" : ""}`,
    { role: "img", ariaLabel: `${text.value} ± ${text.U} against ${text.tolerance} ${text.unit}` },
    accepted[0] < accepted[1] && part("accepted", ...accepted),
    [lower, upper].map((x) => x !== null && part("limit", x)),
    found && mark("found", found.value),
    part("spread", value - U, value + U),
    mark("value", value));
}

export function toleranceKey(results) {
  return results.some((x) => x.conformity) && h("p.faint",
    "The dot is the value and its bar ±U, between the tolerance lines. Green passes. An arrow is off the scale.",
    results.some((x) => x.as_found) && " The ring is the value as found.");
}
