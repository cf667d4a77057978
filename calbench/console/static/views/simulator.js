import { h, options } from "../dom.js";

const SPEEDS = [["1", "real time"], ["10", "10 × faster"], ["100", "100 × faster"], ["1000", "1000 × faster"], ["", "flat out"]];
const PROMPTS = [["", "I answer prompts"], ["auto", "answer them for me"]];

function remembered(name, ariaLabel, choices, first) {
  const select = h("select", { name, ariaLabel }, options(choices));
  select.value = localStorage.getItem(`calbench-${name}`) ?? first;
  select.onchange = () => localStorage.setItem(`calbench-${name}`, select.value);
  return select;
}

/** How the simulator is to go, as it was last chosen. */
export function simulatorChoices() {
  const speed = remembered("speed", "Speed", SPEEDS, "100");
  const prompts = remembered("prompts", "Prompts", PROMPTS, "");
  return { speed, prompts, chosen: () => ({ speed: Number(speed.value) || null, auto_answer: prompts.value === "auto" }) };
}
