import { field, h } from "../dom.js";

/** A field for why overdue standards may be used. It appears only once a start has been refused for them. */
export function overdueField() {
  const input = h("input", { name: "allow_overdue" });
  const element = field("Why the overdue standard may be used (goes on the certificate)", input);
  element.hidden = true;
  async function attempt(request) {
    try {
      return await request({ allow_overdue: element.hidden ? "" : input.value });
    } catch (error) {
      if (error.message.includes("--allow-overdue")) element.hidden = false;
      throw new Error(error.message.replace("--allow-overdue REASON", "a reason below"));
    }
  }
  const reset = () => ([element.hidden, input.value] = [true, ""]);
  return { element, attempt, reset };
}
