import { field, h } from "../dom.js";

const QUESTIONS = {
  "--allow-overdue": "Why the overdue standard may be used",
  "--allow-serial-mismatch": "Why the serial number may differ",
};

/** Fields for the reasons that override a check. Each appears only once a start has been refused for it. */
export function overdueField() {
  const reasons = Object.entries(QUESTIONS).map(([option, question]) => {
    const input = h("input", { name: option.slice(2).replaceAll("-", "_") });
    return { option, input, box: field(`${question} (goes on the certificate)`, input) };
  });
  async function attempt(request) {
    try {
      return await request(Object.fromEntries(reasons.map(({ input }) => [input.name, input.value])));
    } catch (error) {
      const wanted = reasons.find(({ option }) => error.message.includes(option));
      if (!wanted) throw error;
      wanted.box.hidden = false;
      throw new Error(error.message.replace(`${wanted.option} REASON`, "a reason below"));
    }
  }
  const reset = () => reasons.forEach(({ input, box }) => ([box.hidden, input.value] = [true, ""]));
  reset();
  return { element: reasons.map(({ box }) => box), attempt, reset };
}
