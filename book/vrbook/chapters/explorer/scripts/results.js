// Answers as cards and sentences. An answer is what bridge.py returns, or undefined while it is due.
import { append, setText } from "./dom.js";
import { bitsPerHertz, inUnits, joules, listed, percent } from "./units.js";

const UNSEEN = 5e-4; // a relative difference that four digits do not show
const WITHOUT_ENERGY = { overloaded: "Overloaded", undecided: "Undecided", failed: "No result", invalid: "No result" };

/** One result. Choosing it puts it on the map. */
export class Card {
  #element;

  constructor(root, parent, { name, words, colour }, onChoose) {
    this.#element = parent.appendChild(root.querySelector("template").content.firstElementChild.cloneNode(true));
    this.#element.dataset.case = name;
    this.#element.style.setProperty("--colour", colour);
    this.#part(".vr-name").textContent = words;
    Object.assign(this.#part("input"), { name: root.id, onchange: () => onChoose(name) });
  }

  /** `scale` is the energy that fills the bar, and `remark` the first line under it. */
  show(answer, { chosen, scale, remark, status = answer?.status }) {
    const solved = Boolean(answer?.regions);
    const facts = solved
      ? [remark, `Status: ${status}`, `Bound: ${joules(answer.lower_bound)}`, `Load: ${bitsPerHertz(answer.spectral_efficiency)}`]
      : [answer && !chosen ? "Choose to see why" : ""];
    this.#element.dataset.status = answer?.status ?? "due";
    this.#part("input").checked = chosen;
    this.#part(".vr-energy").value = solved ? answer.energy : "";
    setText(this.#part(".vr-energy"), solved ? joules(answer.energy) : (WITHOUT_ENERGY[answer?.status] ?? "…"));
    setText(this.#part(".vr-facts"), facts.join("\n"));
    this.#part("i").style.width = solved ? `${(100 * answer.transmit) / scale}%` : 0;
    this.#part("i + i").style.width = solved ? `${(100 * answer.transcode) / scale}%` : 0;
  }

  #part(selector) {
    return this.#element.querySelector(selector);
  }
}

/** A case against natural multicast, in a few words. */
export function savingOf(answer, natural) {
  if (!answer?.regions) return "";
  if (answer === natural) return "The reference";
  if (!natural?.regions) return natural?.status === "overloaded" ? "Fits the radio" : "Solved";
  const saving = 1 - answer.energy / natural.energy;
  if (Math.abs(saving) < UNSEEN) return "No saving";
  if (saving > 0.999) return "Saves over 99.9%";
  if (saving < -1) return `${Number((1 - saving).toPrecision(3)).toLocaleString("en", { maximumFractionDigits: 2 })} × natural`;
  return saving > 0 ? `Saves ${percent(saving)}` : `Costs ${percent(-saving)} more`;
}

export function summaryOf(words, answer) {
  if (answer.status === "invalid") return `This is not a valid scenario: ${answer.error}`;
  if (!answer.regions) return `${words}: ${answer.error}`;
  const parts = answer.transcode
    ? `${joules(answer.transmit)} to transmit, and ${joules(answer.transcode)} to transcode (hatched)`
    : "all of it to transmit";
  const peak = answer.peak_power ? ` The power peaks at ${inUnits(answer.peak_power, "W", 3)}.` : "";
  const doubt = answer.status === "optimal" ? [] : ["Not proven: the optimum lies between the bound and this energy."];
  const notes = answer.notes.map((note) => `Note: ${note}.`);
  return [`${words}: ${joules(answer.energy)} a frame, ${parts}.${peak}`, ...doubt, ...notes].join("\n");
}

/** The reader's rule against the best levels of its case, as a short `remark` and a `sentence`. */
export function scoreOf(rule, best) {
  if (!rule?.regions) return { remark: "", sentence: rule?.error ?? "" };
  if (!best?.regions) return { remark: "Not scored", sentence: "This case has no result to compare your rule with." };
  const excess = (ratio) => (ratio < 2 ? `${percent(ratio - 1)} more than` : `${Number(ratio.toPrecision(3))} times`);
  const atMost = rule.energy / best.lower_bound;
  if (atMost < 1 + UNSEEN) {
    return { remark: "Optimal", sentence: "Your rule is optimal here. Change the scenario, and see if it stays so." };
  }
  if (best.status !== "optimal") {
    const sentence = `Your rule uses at most ${excess(atMost)} the least energy. The search stopped short of a proof, at ${joules(best.energy)}.`;
    return { remark: "Optimum not proven", sentence };
  }
  const ratio = rule.energy / best.energy;
  return {
    remark: `${Number(ratio.toPrecision(4))} × the optimum`,
    sentence: `Your rule uses ${excess(ratio)} the least energy, which is ${joules(best.energy)}. Choose its card to see its levels on the map.`,
  };
}

/** The map in words: a line for each region. */
export function listRegions(list, regions) {
  list.replaceChildren();
  for (const { tiles, receivers } of regions) {
    const levels = [...new Set(receivers.map(({ sent }) => sent))].sort((a, b) => a - b);
    const streams = levels.map((level) => {
      const takers = receivers.filter(({ sent }) => sent === level);
      const lowered = takers.filter(({ played }) => played < level).map(({ user, played }) => `${user} lowers it to ${played}`);
      const who = `viewer${takers.length > 1 ? "s" : ""} ${listed(takers.map(({ user }) => user))}`;
      return `level ${level} to ${who}${lowered.length ? ` (${lowered.join(", ")})` : ""}`;
    });
    append(list, "li", {}, `${tiles.length} tile${tiles.length > 1 ? "s" : ""}: ${streams.join("; ")}`);
  }
}
