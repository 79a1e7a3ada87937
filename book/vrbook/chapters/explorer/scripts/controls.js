// The sliders for each viewer and for the system.
import { append, setText } from "./dom.js";
import { bitsPerHertz, degrees, inUnits } from "./units.js";

const NO_LIMIT = null;
const orNoLimit = (format) => (value) => (value === NO_LIMIT ? "none" : format(value));
const watts = (value) => inUnits(value, "W");
const upTo = (first, last) => Array.from({ length: last - first + 1 }, (_, step) => first + step);
/** 1, 2, 5, 10, 20, 50, ... from 10^first to 5 × 10^last. */
const decades = (first, last) => upTo(first, last).flatMap((power) => [1, 2, 5].map((digit) => Number(`${digit}e${power}`)));

const VIEWER_SLIDERS = {
  level: { title: "Level", format: String },
  distance: { title: "Distance", format: (metres) => `${metres} m` },
};
const SETTING_SLIDERS = {
  delta: { title: "Tolerance Δ", format: (levels) => `${levels} level${levels === 1 ? "" : "s"}` },
  transcode_power: { title: "Transcoding power", format: watts },
  bandwidth: { title: "Bandwidth", format: (hertz) => inUnits(hertz, "Hz") },
  max_power: { title: "Limit on power", format: orNoLimit(watts) },
  max_efficiency: { title: "Limit on efficiency", format: orNoLimit(bitsPerHertz) },
};

/** The values that each slider offers once the solver is live. */
export function liveStops(levels) {
  return {
    level: upTo(1, levels),
    distance: [1, 2, 3, 4, 5, 6, 8, 10, 12, 15, 20, 25, 30, 40, 50],
    delta: upTo(0, levels - 1),
    transcode_power: [0, ...decades(-10, -3)],
    bandwidth: [20, 30, 40, 50, 60, 80, 100, 120, 150, 160, 200, 240, 320, 400, 640].map((mega) => mega * 1e6),
    max_power: [...decades(-7, 0), NO_LIMIT],
    max_efficiency: [1, 2, 3, 4, 5, 6, 7, 7.4, 8, 9, 10, 12, 15, NO_LIMIT],
  };
}

/** It steps through a list of values. One that is not on the list, as from a link, is added. */
class Slider {
  #input;
  #readout;
  #format;
  #stops;
  #paper;

  constructor(parent, { name, title, spoken = title, format, stops, paper, onInput }) {
    const label = append(parent, "label", { class: "vr-slider" });
    append(label, "span", {}, title);
    this.#readout = append(label, "b");
    this.#input = append(label, "input", { type: "range", name, "aria-label": spoken });
    this.#input.oninput = () => onInput(this.#stops[this.#input.value]);
    this.#format = format;
    this.#stops = stops;
    this.#paper = paper;
  }

  show(value) {
    if (!this.#stops.includes(value)) {
      this.#stops = [...this.#stops, value].sort((a, b) => (a ?? Infinity) - (b ?? Infinity));
    }
    const text = this.#format(value) + (value === this.#paper ? " (paper)" : "");
    this.#input.max = this.#stops.length - 1;
    this.#input.value = this.#stops.indexOf(value);
    this.#input.ariaValueText = text;
    setText(this.#readout, text);
  }
}

export class Controls {
  #root;
  #paper;
  #actions;
  #stops;
  #settings;
  #rows;

  /** The actions are `onViewer(index, changes)`, `onSettings(changes)` and `onRemove(index)`. */
  constructor(root, paper, actions) {
    this.#root = root;
    this.#paper = paper;
    this.#actions = actions;
  }

  /** Starts afresh, with a slider for each key of `stops`. */
  offer(stops) {
    this.#stops = stops;
    this.#rows = [];
    this.#root.querySelector(".vr-viewers").replaceChildren();
    const panel = this.#root.querySelector(".vr-settings");
    panel.replaceChildren();
    this.#settings = this.#sliders(panel, SETTING_SLIDERS, (key) => ({
      name: key,
      paper: this.#paper[key],
      onInput: (value) => this.#actions.onSettings({ [key]: value }),
    }));
  }

  show({ viewers, settings }) {
    while (this.#rows.length > viewers.length) this.#rows.pop().element.remove();
    while (this.#rows.length < viewers.length) this.#rows.push(this.#newRow(this.#rows.length));
    viewers.forEach((viewer, index) => {
      const { looks, sliders, remove } = this.#rows[index];
      setText(looks, `${degrees(viewer.yaw)}, ${degrees(viewer.pitch)}`);
      for (const [key, slider] of sliders) slider.show(viewer[key]);
      remove.disabled = viewers.length === 1;
    });
    for (const [key, slider] of this.#settings) slider.show(settings[key]);
  }

  #newRow(index) {
    const number = index + 1;
    const element = append(this.#root.querySelector(".vr-viewers"), "div", { class: "vr-viewer" });
    append(element, "span", { class: "vr-badge", "aria-hidden": true }, number);
    const looks = append(element, "span", { class: "vr-looks", title: "Yaw and pitch" });
    const sliders = this.#sliders(element, VIEWER_SLIDERS, (key) => ({
      name: `${key}${number}`,
      spoken: `Viewer ${number}'s ${key}`,
      onInput: (value) => this.#actions.onViewer(index, { [key]: value }),
    }));
    const button = { type: "button", class: "vr-remove vr-live", "aria-label": `Remove viewer ${number}` };
    const remove = append(element, "button", button, "✕");
    remove.onclick = () => this.#actions.onRemove(index);
    return { element, looks, sliders, remove };
  }

  /** Pairs of a key and its slider, for those `kinds` that are on offer. */
  #sliders(parent, kinds, optionsFor) {
    return Object.keys(kinds)
      .filter((key) => key in this.#stops)
      .map((key) => [key, new Slider(parent, { ...kinds[key], stops: this.#stops[key], ...optionsFor(key) })]);
  }
}
