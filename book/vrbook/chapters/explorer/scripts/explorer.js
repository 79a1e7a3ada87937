// The explorer: one scenario, the parts that change it, and the parts that show its results.
//
// Its mode is "precomputed" until the solver has started, and "live" from then on. A scenario from
// a link has no precomputed results, so it spends that time "waiting".
import { Controls, liveStops } from "./controls.js";
import { append, saveFile, setText } from "./dom.js";
import { MOST_VIEWERS, linkTo, readLink } from "./link.js";
import { TileMap } from "./map.js";
import { Card, listRegions, savingOf, scoreOf, summaryOf } from "./results.js";
import { Solver, readManifest } from "./solver.js";
import { Table } from "./table.js";

const LIVE = "../live/"; // the runtime's folder, from this page
const RULE = { name: "rule", words: "Your rule", colour: "var(--accent)" };
const NO_REGIONS = [];
// Where new viewers look, as yaw and pitch: near enough to the others to share tiles.
const ARRIVALS = [[40, 0], [0, -30], [80, 20], [-80, -20], [50, -40], [-50, 40], [120, -10], [-120, 10]];

/** A notebook may show several explorers. The script belongs to the last one that is not yet open. */
export function openExplorer(data) {
  const root = [...document.querySelectorAll(".vr-explorer:not([id])")].pop();
  root.id = `vr-explorer-${document.querySelectorAll(".vr-explorer[id]").length + 1}`;
  new Explorer(root, data).connect();
}

class Explorer {
  #root;
  #data;
  #table;
  #map;
  #controls;
  #cards;
  #solver = null;
  #megabytes;

  #mode = "precomputed";
  #scenario;
  /** The name of the result on the map. */
  #chosen;
  /** The reader's rule since it was last run, as { rule, scheme, run }, or null. */
  #rule = null;
  #ruleRuns = 0;
  #wasStopped = false;
  /** Why there is no solver, or why a link was not opened. */
  #notice = "";
  /** The latest regions on the map, which stay there, faded, until their successors come. */
  #regions = NO_REGIONS;

  constructor(root, data) {
    this.#root = root;
    this.#data = data;
    this.#table = new Table(data.table);
    this.#scenario = this.#firstScenario();
    this.#chosen = data.cases.at(-1).name;

    const onViewer = (index, changes) => this.#changeViewer(index, changes);
    const { kinds, settings, paper, cases } = data;
    this.#map = new TileMap(this.#part(".vr-frame"), { grid: settings.grid, kinds, spots: this.#table.directions, onMove: onViewer });
    this.#controls = new Controls(root, paper, {
      onViewer,
      onSettings: (changes) => this.#change({ settings: { ...this.#scenario.settings, ...changes } }),
      onRemove: (index) => this.#change({ viewers: this.#scenario.viewers.filter((_, at) => at !== index) }),
    });
    this.#controls.offer(this.#table.stops);
    this.#cards = new Map([...cases, RULE].map((result) => {
      const parent = this.#part(result === RULE ? ".vr-rule-result" : ".vr-cases");
      return [result.name, new Card(root, parent, result, (name) => this.#choose(name))];
    }));
    for (const { colour, label } of Object.values(kinds)) append(this.#part(".vr-key"), "span", { style: `--colour: ${colour}` }, label);
    for (const { name, words } of cases) append(this.#part("[name=against]"), "option", { value: name }, words);
    this.#part("[name=against]").value = this.#chosen;
    this.#listen();
    this.#draw();
  }

  /** Finds out whether this site has the solver, and opens the scenario in the page's address. */
  async connect() {
    try {
      const manifest = await readManifest(LIVE);
      this.#megabytes = Math.round(manifest.compressed / 1e6);
      this.#solver = new Solver(LIVE, manifest, {
        onChange: () => this.#hearSolver(),
        onAnswer: (request, answer) => this.#follow(request, answer),
      });
      this.#part(".vr-licences").href = `${LIVE}licences.txt`;
      this.#openLink();
    } catch (error) {
      const isLink = new URLSearchParams(location.search).has("viewers");
      this.#notice = (isLink ? "They are not those of your link, which needs the solver. " : "") + error.message;
    }
    this.#draw();
  }

  #part(selector) {
    return this.#root.querySelector(selector);
  }

  /** Three viewers who share in every way, or as near to them as the table has. */
  #firstScenario() {
    const { users, directions, stops } = this.#table;
    const closest = (values, wish) => values.reduce((best, value) => (Math.abs(value - wish) < Math.abs(best - wish) ? value : best));
    const { bandwidth, max_power = null, max_efficiency = null } = this.#data.settings;
    return {
      viewers: [[1, 5], [0, 2], [3, 4]].slice(0, users).map(([direction, level]) => ({
        ...(directions[direction] ?? directions.at(-1)),
        level: closest(stops.level, level),
        distance: this.#data.paper.distance,
      })),
      settings: { delta: closest(stops.delta, 1), transcode_power: stops.transcode_power[0], bandwidth, max_power, max_efficiency },
    };
  }

  #openLink() {
    try {
      const linked = readLink(location.search);
      if (!linked) return;
      this.#scenario = { viewers: linked.viewers, settings: { ...this.#scenario.settings, ...linked.settings } };
      this.#enter("waiting");
    } catch (error) {
      this.#notice = `The link was not opened: ${error.message}.`;
    }
  }

  #enter(mode) {
    this.#mode = mode;
    this.#regions = NO_REGIONS;
    this.#map.spots = null;
    this.#controls.offer(liveStops(this.#data.settings.rates.length));
  }

  // What the reader does

  #listen() {
    const onClick = (selector, action) => this.#root.querySelectorAll(selector).forEach((button) => (button.onclick = action));
    onClick(".vr-start", () => this.#solver.start());
    onClick(".vr-stop", () => this.#stop());
    onClick(".vr-resume", () => this.#solve());
    onClick(".vr-add", () => this.#addViewer());
    onClick(".vr-run", () => this.#runRule());
    onClick(".vr-download", () => saveFile("scenario.json", `${JSON.stringify(this.#file, null, 1)}\n`));
    onClick(".vr-copy", () => this.#copyLink());
    this.#part("[name=against]").onchange = () => this.#rule && this.#runRule();
    this.#part("[name=rule]").oninput = () => this.#rule && this.#setRule(null); // the score was the old text's
    this.#part("[name=rule]").onkeydown = (event) => {
      if (event.key === "Enter" && (event.ctrlKey || event.metaKey)) this.#runRule();
    };
  }

  #change(changes) {
    this.#scenario = { ...this.#scenario, ...changes };
    this.#part("[name=link]").hidden = true;
    setText(this.#part(".vr-copied"), "");
    this.#solve();
  }

  #changeViewer(index, changes) {
    this.#change({ viewers: this.#scenario.viewers.map((viewer, at) => (at === index ? { ...viewer, ...changes } : viewer)) });
  }

  #addViewer() {
    const { viewers } = this.#scenario;
    const [yaw, pitch] = ARRIVALS.find(([yaw, pitch]) => !viewers.some((one) => one.yaw === yaw && one.pitch === pitch));
    const level = Math.ceil(this.#data.settings.rates.length / 2);
    this.#change({ viewers: [...viewers, { yaw, pitch, level, distance: this.#data.paper.distance }] });
  }

  #choose(name) {
    this.#chosen = name;
    if (this.#wasStopped) this.#draw();
    else this.#solve();
  }

  #runRule() {
    // Counting the runs makes each a new request, for a rule that draws at random.
    this.#setRule({ rule: this.#part("[name=rule]").value, scheme: this.#part("[name=against]").value, run: ++this.#ruleRuns });
  }

  #setRule(rule) {
    if (!rule && this.#chosen === RULE.name) this.#chosen = this.#rule.scheme;
    this.#rule = rule;
    this.#solve();
  }

  /** An unfinished rule is dropped, or the next change would run it again. */
  #stop() {
    if (this.#rule && !this.#answer(RULE.name)) this.#setRule(null);
    this.#wasStopped = true;
    this.#solver.stop();
    this.#draw();
  }

  async #copyLink() {
    const field = Object.assign(this.#part("[name=link]"), { value: linkTo(this.#scenario), hidden: false });
    field.select();
    try {
      await navigator.clipboard.writeText(field.value);
      setText(this.#part(".vr-copied"), "Copied, without your rule.");
    } catch {
      setText(this.#part(".vr-copied"), "Copy it from the box below.");
    }
  }

  // What the solver does

  #solve() {
    this.#wasStopped = false;
    if (this.#mode === "live") {
      // The map's case comes first. The rule comes last, because it may never end.
      const cases = this.#data.cases.map(({ name }) => name).sort((a, b) => (b === this.#chosen) - (a === this.#chosen));
      this.#solver.want([...cases, ...(this.#rule ? [RULE.name] : [])].map((name) => this.#request(name)));
    }
    this.#draw();
  }

  #request(name) {
    const { viewers, settings } = this.#scenario;
    const what = name === RULE.name ? this.#rule : { scheme: name };
    return JSON.stringify({ viewers, settings: { ...this.#data.settings, ...settings }, ...what });
  }

  /** The result for the scenario as it is now, or undefined. */
  #answer(name) {
    if (this.#mode === "live") return this.#solver.answerTo(this.#request(name));
    if (this.#mode === "precomputed" && name !== RULE.name) return this.#table.answer(this.#scenario, name);
  }

  get #file() {
    return this.#data.cases.map(({ name }) => this.#answer(name)?.file).find(Boolean);
  }

  #hearSolver() {
    if (this.#solver.phase === "ready" && this.#mode !== "live") {
      this.#notice = "";
      this.#enter("live");
      this.#solve();
    } else if (this.#solver.phase === "downloading") this.#drawBanner();
    else this.#draw();
  }

  /** During a drag every answer comes too late. Its regions still let the faded map keep up. */
  #follow(request, { regions }) {
    const { scheme, rule } = JSON.parse(request);
    if (regions && (rule === undefined ? scheme : RULE.name) === this.#chosen) this.#regions = regions;
  }

  // What the page shows

  #draw() {
    const answers = new Map([...this.#cards.keys()].map((name) => [name, this.#answer(name)]));
    const shown = answers.get(this.#chosen);
    if (shown) this.#regions = shown.regions ?? NO_REGIONS;
    this.#root.dataset.mode = this.#mode;
    this.#map.draw(this.#scenario.viewers, this.#regions, Boolean(shown));
    this.#controls.show(this.#scenario);
    this.#drawBanner();
    this.#drawResults(answers);
    listRegions(this.#part(".vr-sent ul"), shown?.regions ?? NO_REGIONS);
    this.#part(".vr-add").disabled = this.#scenario.viewers.length >= MOST_VIEWERS;
    this.#part(".vr-download").disabled = !this.#file;
  }

  #drawResults(answers) {
    const { cases } = this.#data;
    const scale = Math.max(...cases.map(({ name }) => answers.get(name)?.energy ?? 0));
    for (const { name } of cases) {
      const remark = savingOf(answers.get(name), answers.get(cases[0].name));
      this.#cards.get(name).show(answers.get(name), { chosen: name === this.#chosen, scale, remark });
    }
    this.#drawSummary(answers.get(this.#chosen));
    this.#drawRule(answers.get(RULE.name), answers.get(this.#rule?.scheme));
  }

  /** An old summary is hidden but keeps its room, so that the sliders below it stay still. */
  #drawSummary(answer) {
    const summary = this.#part(".vr-summary");
    summary.style.visibility = answer ? "" : "hidden";
    if (!answer) return;
    const { words } = [...this.#data.cases, RULE].find(({ name }) => name === this.#chosen);
    summary.classList.toggle("vr-error", Boolean(answer.error));
    setText(summary, summaryOf(words, answer));
  }

  #drawRule(rule, best) {
    const scale = rule?.energy;
    const { remark, sentence } = scoreOf(rule, best);
    // A rule's own status and bound speak only of the time and power for its levels.
    const status = rule?.status === "optimal" ? "optimal for its levels" : rule?.status;
    this.#cards.get(RULE.name).show(rule, { chosen: this.#chosen === RULE.name, scale, remark, status });
    this.#part(".vr-rule-result").hidden = !this.#rule || (Boolean(rule?.error) && this.#chosen !== RULE.name);
    this.#part(".vr-score").classList.toggle("vr-error", Boolean(rule?.error));
    setText(this.#part(".vr-score"), this.#wasStopped && !rule ? "Stopped." : sentence);
    setText(this.#part(".vr-printed"), rule?.printed ?? "");
  }

  #drawBanner() {
    const phase = this.#solver?.phase;
    const isBusy = this.#mode === "live" && phase !== "failed" && this.#solver.isBusy;
    const isUnfinished = this.#wasStopped && this.#data.cases.some(({ name }) => !this.#answer(name));
    this.#root.dataset.busy = isBusy;
    setText(this.#part(".vr-message"), this.#message(phase, isBusy));
    setText(this.#part(".vr-start"), phase === "failed" ? "Try again" : `Start the solver (${this.#megabytes} MB)`);
    this.#part(".vr-start").hidden = phase !== "off" && phase !== "failed";
    this.#part(".vr-banner .vr-stop").hidden = !isBusy;
    this.#part(".vr-rule .vr-stop").hidden = !(isBusy && this.#rule);
    this.#part(".vr-resume").hidden = !isUnfinished;
    this.#part("progress").hidden = phase !== "downloading";
    this.#part("progress").value = this.#solver?.progress ?? 0;
  }

  #message(phase, isBusy) {
    if (phase === "failed") return `The solver could not start: ${this.#solver.failure}.`;
    if (phase === "downloading") return "Downloading Python, NumPy and vrlib…";
    if (this.#wasStopped) return "Stopped.";
    if (phase === "starting") return this.#mode === "live" ? "Starting Python again…" : "Starting Python…";
    if (isBusy) return "Solving…";
    if (this.#mode === "live") return "Live: vrlib runs in your browser. Drag a viewer, or move one with the arrow keys.";
    if (this.#mode === "waiting") return "This link holds a scenario. Start the solver to see its results.";
    const offer = "Viewers snap to the rings. Start the solver to put them anywhere, limit the radio and try your own rule.";
    return `These results were solved in advance. ${this.#notice || (phase ? offer : "")}`;
  }
}
