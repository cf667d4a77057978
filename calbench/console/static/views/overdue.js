import { field, h } from "../dom.js";

const QUESTIONS = {
  "overdue.refused": ["allow_overdue", "Why the overdue standard may be used"],
  "serial.refused": ["allow_serial_mismatch", "Why the serial number may differ"],
};

/** Fields for the reasons that override a check. Each appears only once a start has been refused for it. */
export function overdueField() {
  const reasons = Object.entries(QUESTIONS).map(([code, [name, question]]) => {
    const input = h("input", { name });
    return { code, input, box: field(`${question} (goes on the certificate)`, input) };
  });
  async function attempt(request) {
    try {
      return await request(Object.fromEntries(reasons.map(({ input }) => [input.name, input.value])));
    } catch (error) {
      const wanted = reasons.find(({ code }) => code === error.code);
      if (!wanted) throw error;
      wanted.box.hidden = false;
      throw new Error(`${error.statement} To go on anyway, give a reason below.`);
    }
  }
  const reset = () => reasons.forEach(({ input, box }) => ([box.hidden, input.value] = [true, ""]));
  reset();
  return { element: reasons.map(({ box }) => box), attempt, reset };
}
