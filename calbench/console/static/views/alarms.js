import { h } from "../dom.js";

/** The outputs that a run may have left on. They stay on its record once somebody has seen to them. */
export function alarmList({ alarms, acknowledged }) {
  return (alarms ?? []).map((text) =>
    acknowledged ? h("p.faint", `Seen to by hand. Its last word was: ${text}`) : h("p.left-on", text));
}
