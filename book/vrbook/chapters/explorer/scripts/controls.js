// The explorer's controls: a row for each viewer, and the sliders of the system.
import { append, setText } from "./dom.js";
import { Sliders } from "./sliders.js";
import { degrees } from "./units.js";

export const SETTINGS = ["delta", "transcode_power", "bandwidth", "max_power", "max_efficiency"];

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
    this.#settings = new Sliders(panel, SETTINGS, { stops, paper: this.#paper, onInput: this.#actions.onSettings });
  }

  show({ viewers, settings }) {
    while (this.#rows.length > viewers.length) this.#rows.pop().element.remove();
    while (this.#rows.length < viewers.length) this.#rows.push(this.#newRow(this.#rows.length));
    viewers.forEach((viewer, index) => {
      const { looks, sliders, remove } = this.#rows[index];
      setText(looks, `${degrees(viewer.yaw)}, ${degrees(viewer.pitch)}`);
      sliders.show(viewer);
      remove.disabled = viewers.length === 1;
    });
    this.#settings.show(settings);
  }

  #newRow(index) {
    const number = index + 1;
    const element = append(this.#root.querySelector(".vr-viewers"), "div", { class: "vr-viewer" });
    append(element, "span", { class: "vr-badge", "aria-hidden": true }, number);
    const looks = append(element, "span", { class: "vr-looks", title: "Yaw and pitch" });
    const onInput = (changes) => this.#actions.onViewer(index, changes);
    const sliders = new Sliders(element, ["level", "distance"], { stops: this.#stops, viewer: number, onInput });
    const button = { type: "button", class: "vr-remove vr-live", "aria-label": `Remove viewer ${number}` };
    const remove = append(element, "button", button, "✕");
    remove.onclick = () => this.#actions.onRemove(index);
    return { element, looks, sliders, remove };
  }
}
