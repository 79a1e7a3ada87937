// A slider for each quantity that a reader may set.
import { append, setText } from "./dom.js";
import { bitsPerHertz, inUnits, watts } from "./units.js";

const NO_LIMIT = null;
const orNoLimit = (format) => (value) => (value === NO_LIMIT ? "none" : format(value));
const ascending = (values) => [...values].sort((a, b) => (a ?? Infinity) - (b ?? Infinity));
const upTo = (first, last) => Array.from({ length: last - first + 1 }, (_, step) => first + step);
/** 1, 2, 5, 10, 20, 50, ... from 10^first to 5 × 10^last. */
const decades = (first, last) => upTo(first, last).flatMap((power) => [1, 2, 5].map((digit) => Number(`${digit}e${power}`)));

const SLIDERS = {
  level: { title: "Level", format: String },
  distance: { title: "Distance", format: (metres) => `${metres} m` },
  delta: { title: "Tolerance Δ", format: (levels) => `${levels} level${levels === 1 ? "" : "s"}` },
  transcode_power: { title: "Transcoding power", format: watts, unlikePaper: " (what-if)" },
  bandwidth: { title: "Bandwidth", format: (hertz) => inUnits(hertz, "Hz") },
  path_loss: { title: "Path loss d", format: (d) => `${d.toExponential()}, or ${Math.round(-10 * Math.log10(d))} dB` },
  max_power: { title: "Limit on power", format: orNoLimit(watts) },
  max_efficiency: { title: "Limit on efficiency", format: orNoLimit(bitsPerHertz) },
  draws: { title: "Draws", format: String },
};

/** The values that each slider offers to a live solver. */
export function liveStops(levels) {
  return {
    level: upTo(1, levels),
    distance: [1, 2, 3, 4, 5, 6, 8, 10, 12, 15, 20, 25, 30, 40, 50],
    delta: upTo(0, levels - 1),
    transcode_power: [0, ...decades(-10, -3)],
    bandwidth: [20, 30, 40, 50, 60, 80, 100, 120, 150, 160, 200, 240, 320, 400, 640].map((mega) => mega * 1e6),
    path_loss: decades(-10, -4),
    max_power: ascending([...decades(-7, 0), 0.25, NO_LIMIT]), // 0.25 W is the radio of "A real room"
    max_efficiency: [1, 2, 3, 4, 5, 6, 7, 7.4, 8, 9, 10, 12, 15, NO_LIMIT],
    draws: [2, 5, 10, 20, 50, 100, 200],
  };
}

/** The sliders for those `keys` that have `stops`. `onInput(changes)` hears them. */
export class Sliders {
  #sliders;

  /** `paper` has the paper's values. A `viewer`'s number goes into the sliders' names. */
  constructor(parent, keys, { stops, paper = {}, viewer = "", onInput }) {
    this.#sliders = keys.filter((key) => key in stops).map((key) => [key, new Slider(parent, {
      ...SLIDERS[key],
      name: `${key}${viewer}`,
      spoken: viewer ? `Viewer ${viewer}'s ${key}` : SLIDERS[key].title,
      stops: stops[key],
      paper: paper[key],
      onInput: (value) => onInput({ [key]: value }),
    })]);
  }

  show(values) {
    for (const [key, slider] of this.#sliders) slider.show(values[key]);
  }
}

/** It steps through a list of values. One that is not on the list, as from a link, is added. */
class Slider {
  #input;
  #readout;
  #textOf;
  #stops;

  constructor(parent, { name, title, spoken, format, unlikePaper = "", stops, paper, onInput }) {
    const label = append(parent, "label", { class: "vr-slider" });
    append(label, "span", {}, title);
    this.#readout = append(label, "b");
    // With autocomplete, Back would move the slider and tell nobody.
    this.#input = append(label, "input", { type: "range", name, "aria-label": spoken, autocomplete: "off" });
    this.#input.oninput = () => onInput(this.#stops[this.#input.value]);
    this.#textOf = (value) => format(value) + (value === paper ? " (paper)" : unlikePaper);
    this.#stops = stops;
  }

  show(value) {
    if (!this.#stops.includes(value)) this.#stops = ascending([...this.#stops, value]);
    this.#input.max = this.#stops.length - 1;
    this.#input.value = this.#stops.indexOf(value);
    this.#input.ariaValueText = this.#textOf(value);
    setText(this.#readout, this.#textOf(value));
  }
}

/** Says, beside the results, whether they are for the paper's transcoding power. */
export function showRegime(element, power, paper) {
  const isWhatIf = power !== paper;
  element.classList.toggle("vr-what-if", isWhatIf);
  setText(element, isWhatIf
    ? `What-if: transcoding at ${watts(power)}, not the paper's ${watts(paper)}.`
    : `Transcoding at the paper's ${watts(paper)}.`);
}
