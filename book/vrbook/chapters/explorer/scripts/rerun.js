// Fig. 5 for the reader's own directions and settings. Each panel is one call of vrlib.sweep, made
// again and again with more draws. The sweep's cache keeps the draws that it has already solved.
import { append, saveFile, setText } from "./dom.js";
import { whole } from "./link.js";
import { TileMap } from "./map.js";
import { Plot, countOfDraws, drawLegend } from "./plots.js";
import { Shell, claimRoot } from "./shell.js";
import { Sliders, liveStops, showRegime } from "./sliders.js";

const SETTINGS = ["transcode_power", "bandwidth", "path_loss", "delta", "draws"];
const REACH = { yaw: 180, pitch: 90 };

/** 1, 2, 3, 4, 6, 8, 11, ... up to `last`. Each step takes all intervals anew, so the steps grow. */
function stepsUpTo(last) {
  const steps = [];
  for (let draws = 1; draws < last; draws += Math.min(Math.ceil(draws / 3), 10)) steps.push(draws);
  return [...steps, last];
}

export function openPage(data) {
  new Rerun(claimRoot(), data);
}

class Rerun {
  #root;
  #data;
  #shell;
  #map;
  #sliders;
  #fields;
  #plots;

  #state;
  #isLive = false;
  #isStopped = false;
  /** For each panel, its requests for this state, with ever more draws. */
  #requests;
  /** For each panel, the answer with the most draws for this state, or undefined. */
  #answers;

  constructor(root, data) {
    this.#root = root;
    this.#data = data;
    const { opening, paper, panels, looks } = data;
    const count = opening.directions.length;
    this.#shell = new Shell(root, {
      format: {
        keys: ["transcode_power", "bandwidth", "path_loss", "draws", "directions", "delta"],
        list: { key: "directions", noun: "direction", fields: ["yaw", "pitch"], count: { ...whole(count, count), words: count } },
        ranges: { draws: whole(1, paper.draws) },
      },
      opening,
      anchor: `#${root.closest("section")?.id ?? ""}`,
      onReset: () => this.#change(opening),
      onStop: () => this.#stop(),
      onResume: () => this.#solve(),
    });
    const part = (selector) => this.#shell.part(selector);
    const onMove = (index, changes) => this.#move(index, changes);
    this.#map = new TileMap(part(".vr-frame"), { ...data.map, noun: "Direction", onMove });
    this.#fields = opening.directions.map((_, index) => this.#newFields(index));
    const onInput = (changes) => this.#change({ settings: { ...this.#state.settings, ...changes } });
    this.#sliders = new Sliders(part(".vr-settings"), SETTINGS, { stops: liveStops(data.levels), paper, onInput });
    this.#plots = panels.map((panel) => new Plot(part(".vr-plots"), panel, looks));
    drawLegend(part(".vr-legend"), looks);
    this.#shell.onClick(".vr-download", () => saveFile("fig5.csv", "text/csv", this.#csv()));
    this.#shell.onClick(".vr-command", () => this.#shell.copy(this.#command()));
    this.#state = this.#shell.openLink();
    this.#drawInputs();
    this.#solve();
    this.#shell.connect({ onChange: () => this.#hearSolver() });
  }

  /** A direction's yaw and pitch, for a reader who has them as numbers. */
  #newFields(index) {
    const row = append(this.#shell.part(".vr-directions"), "div");
    append(row, "span", { class: "vr-badge", "aria-hidden": true }, index + 1);
    return Object.entries(REACH).map(([key, reach]) => {
      const field = append(append(row, "label", {}, key), "input", {
        type: "number", name: `${key}${index + 1}`, min: -reach, max: reach, step: "any", required: "",
        autocomplete: "off", "aria-label": `Direction ${index + 1}'s ${key}, in degrees`,
      });
      field.onchange = () => field.reportValidity() && this.#move(index, { [key]: field.valueAsNumber });
      field.onblur = () => (field.value = this.#state.directions[index][key]);
      return [key, field];
    });
  }

  // What the reader does

  #move(index, changes) {
    this.#change({ directions: this.#state.directions.map((one, at) => (at === index ? { ...one, ...changes } : one)) });
  }

  #change(changes) {
    this.#state = { ...this.#state, ...changes };
    this.#shell.follow(this.#state);
    this.#drawInputs();
    this.#solve();
  }

  #stop() {
    this.#isStopped = true;
    this.#shell.solver.pause();
    this.#drawResults();
  }

  /** What the reader has set, as the parameters of the notebook and of `vrlib.sweep`. */
  get #parameters() {
    const { directions, settings: { path_loss, ...settings } } = this.#state;
    return { directions: directions.map(({ yaw, pitch }) => [yaw, pitch]), gains: [path_loss, 2 * path_loss], ...settings };
  }

  /** Every shell, Windows' too, takes these double quotes. */
  #command() {
    const typed = (value) => (Array.isArray(value) ? `"${JSON.stringify(value)}"` : value);
    return [this.#data.command, ...Object.entries(this.#parameters).map(([name, value]) => `-p ${name} ${typed(value)}`)].join(" ");
  }

  #csv() {
    const { panels, looks, parameters: { seed } } = this.#data;
    const rows = panels.flatMap(({ letter, x: axis, positions, points }, at) => (this.#answers[at]?.rows ?? []).map((row) => {
      const { directions, gains, transcode_power, bandwidth, delta } = { ...this.#parameters, ...points[positions.indexOf(row.x)] };
      const given = { seed, transcode_power, bandwidth, delta, gains: JSON.stringify(gains), directions: JSON.stringify(directions) };
      return { panel: letter, axis, ...row, paper_name: looks[row.scheme].paper, draws: this.#answers[at].draws, ...given };
    }));
    const cell = (value) => (String(value).includes(",") ? `"${value}"` : value);
    return [Object.keys(rows[0]), ...rows.map(Object.values)].map((line) => `${line.map(cell).join(",")}\n`).join("");
  }

  // What the solver does

  #solve() {
    const steps = stepsUpTo(this.#state.settings.draws);
    const parameters = { ...this.#data.parameters, ...this.#parameters };
    this.#requests = this.#data.panels.map((panel) => steps.map((draws) => JSON.stringify({ panel, parameters: { ...parameters, draws } })));
    this.#isStopped = false;
    this.#collect();
    // The panels take turns, and none goes back to fewer draws than it has. The first is the slowest.
    const [slowest, ...others] = this.#requests.map((requests, at) => (
      requests.map((request, step) => (steps[step] > (this.#answers[at]?.draws ?? 0) ? request : null))
    ));
    const wanted = steps.flatMap((_, step) => [...others, slowest].map((requests) => requests[step])).filter(Boolean);
    if (this.#isLive) this.#shell.solver.want(wanted);
    this.#drawResults();
  }

  #collect() {
    const answerTo = (request) => this.#shell.solver?.answerTo(request);
    this.#answers = this.#requests.map((requests) => requests.map(answerTo).findLast(Boolean));
  }

  #hearSolver() {
    if (this.#shell.solver?.phase === "ready" && !this.#isLive) {
      this.#isLive = true;
      return this.#solve();
    }
    if (!this.#isStopped) this.#collect();
    if (this.#failure) this.#shell.solver.pause(); // more draws would hold the same one
    this.#drawResults();
  }

  get #failure() {
    return this.#answers.find((answer) => answer?.error)?.error;
  }

  // What the page shows

  #drawInputs() {
    const { directions, settings } = this.#state;
    this.#map.draw(directions);
    this.#sliders.show(settings);
    this.#fields.forEach((fields, index) => fields.forEach(([key, field]) => (field.value = directions[index][key])));
    showRegime(this.#shell.part(".vr-regime"), settings.transcode_power, this.#data.paper.transcode_power);
  }

  #drawResults() {
    const answers = this.#answers.map((answer) => (answer?.rows ? answer : undefined));
    const rows = answers.flatMap((answer) => answer?.rows ?? []);
    const done = Math.min(...answers.map((answer) => answer?.draws ?? 0));
    const isUnfinished = this.#isLive && !this.#failure && done < this.#state.settings.draws;
    this.#root.dataset.mode = this.#isLive ? "live" : "waiting";
    this.#plots.forEach((plot, at) => plot.show(answers[at]));
    setText(this.#shell.part(".vr-caveats"), [
      "Means over the draws so far, with 95% bands. Few draws tend to miss the rare, dear audiences.",
      rows.some((row) => row.unproven) ? "* Unproven: mean and band are for the designs found." : "",
      rows.some((row) => row.served < 1) ? "Missing point: some audience is not served." : "",
    ].join(" "));
    this.#shell.part(".vr-download").disabled = !rows.length;
    this.#shell.drawBanner({
      message: this.#message(done, isUnfinished),
      isBusy: isUnfinished && !this.#isStopped,
      isStopped: this.#isStopped,
      canResume: isUnfinished && this.#isStopped,
    });
  }

  #message(done, isUnfinished) {
    if (!this.#isLive) return this.#shell.problem || "Start the solver, and the four panels are drawn below for these settings.";
    if (this.#failure) return `No result: ${this.#failure}`;
    if (!isUnfinished) return `Done: ${countOfDraws(done)} in each panel. Drag a direction, or move one with the arrow keys.`;
    return `${this.#isStopped ? "Stopped" : "Solving"}: ${done} of ${countOfDraws(this.#state.settings.draws)}.`;
  }
}
