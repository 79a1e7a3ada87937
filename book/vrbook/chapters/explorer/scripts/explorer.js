// The explorer: one scenario, the parts that change it, and the parts that show its results.
//
// Its mode is "precomputed" until the solver has started, and "live" from then on. A scenario from
// a link may have no precomputed results, and then spends that time "waiting".
import { Controls, SETTINGS } from "./controls.js";
import { append, keepingFocus, saveFile, setText } from "./dom.js";
import { between, whole } from "./link.js";
import { TileMap } from "./map.js";
import { Card, listRegions, savingOf, scoreOf, summaryOf } from "./results.js";
import { Shell, claimRoot } from "./shell.js";
import { liveStops, showRegime } from "./sliders.js";
import { Table } from "./table.js";

const RULE = { name: "rule", words: "Your rule", colour: "var(--accent)" };
const NO_REGIONS = [];
// Where new viewers look, as yaw and pitch: near enough to the others to share tiles.
const ARRIVALS = [
  [40, 0], [0, -30], [80, 20], [-80, -20], [50, -40], [-50, 40], [120, -10], [-120, 10], [40, 50], [-40, -50], [90, -30], [-90, 30],
];
const MOST_VIEWERS = ARRIVALS.length; // vrlib searches up to twelve to the end
const LARGEST_FILE = 1e6; // bytes; a scenario of ours has about a thousand
// A link with viewers and no power has meant this one since the first release, and must go on doing so.
const POWER_OF_OLD_LINKS = 2e-8;

export function openPage(data) {
  new Explorer(claimRoot(), data);
}

class Explorer {
  #root;
  #data;
  #shell;
  #table;
  #map;
  #controls;
  #cards;
  /** The paper's four cases, and unicast. */
  #schemes;

  #mode;
  #scenario;
  /** The name of the result on the map. */
  #chosen;
  /** The reader's rule since it was last run, as { rule, scheme, run }, or null. */
  #rule = null;
  #ruleRuns = 0;
  #wasStopped = false;
  /** The request to read a file, while it is due. */
  #reading = null;
  /** The latest regions on the map, which stay there, faded, until their successors come. */
  #regions = NO_REGIONS;

  constructor(root, data) {
    this.#root = root;
    this.#data = data;
    this.#table = new Table(data.table);
    const { kinds, settings, paper, cases, unicast } = data;
    this.#schemes = [...cases, unicast];
    const opening = this.#firstScenario();
    this.#shell = new Shell(root, {
      format: {
        keys: ["transcode_power", "bandwidth", "max_power", "max_efficiency", "viewers", "delta"],
        list: { key: "viewers", noun: "viewer", fields: ["yaw", "pitch", "level", "distance"], count: between(1, MOST_VIEWERS) },
        ranges: { level: whole(1, settings.rates.length) },
      },
      opening,
      onReset: () => this.#replace(opening),
      onStop: () => this.#stop(),
      onResume: () => this.#solve(),
    });

    const onViewer = (index, changes) => this.#changeViewer(index, changes);
    this.#map = new TileMap(this.#part(".vr-frame"), { ...data.map, kinds, noun: "Viewer", spots: this.#table.directions, onMove: onViewer });
    this.#controls = new Controls(root, paper, {
      onViewer,
      onSettings: (changes) => this.#change({ settings: { ...this.#scenario.settings, ...changes } }),
      onRemove: (index) => this.#change({ viewers: this.#scenario.viewers.filter((_, at) => at !== index) }),
    });
    this.#cards = new Map([unicast, ...cases, RULE].map((result) => {
      const parent = this.#part(result === RULE ? ".vr-rule-result" : ".vr-cases");
      return [result.name, new Card(root, parent, result, (name) => this.#choose(name))];
    }));
    for (const { colour, label } of Object.values(kinds)) append(this.#part(".vr-key"), "span", { style: `--colour: ${colour}` }, label);
    for (const { name, words } of cases) append(this.#part("[name=against]"), "option", { value: name }, words);

    const { chosen = cases.at(-1).name, against = cases.at(-1).name, rule } = this.#shell.kept;
    this.#chosen = chosen;
    this.#part("[name=against]").value = against;
    if (rule !== undefined) this.#part("[name=rule]").value = rule;
    const ofOldLinks = { ...opening, settings: { ...opening.settings, transcode_power: POWER_OF_OLD_LINKS } };
    this.#scenario = this.#shell.openLink((query) => (query.has("viewers") ? ofOldLinks : opening));
    this.#listen();
    this.#enter(this.#modeWithoutSolver);
    this.#shell.connect({
      onChange: () => this.#hearSolver(),
      onAnswer: (request, answer) => this.#follow(request, answer),
      workers: 2, // the two cases with transcoding take nearly all the time
    });
  }

  #part(selector) {
    return this.#shell.part(selector);
  }

  get #solver() {
    return this.#shell.solver;
  }

  /** The paper's constants, and three viewers who share naturally and by smoothness. Or the nearest in the table. */
  #firstScenario() {
    const { users, directions, stops } = this.#table;
    const closest = (values, wish) => values.reduce((best, value) => (Math.abs(value - wish) < Math.abs(best - wish) ? value : best));
    const { paper, settings: { bandwidth, max_power = null, max_efficiency = null } } = this.#data;
    const [delta, transcode_power] = ["delta", "transcode_power"].map((key) => closest(stops[key], paper[key]));
    return {
      viewers: [[1, 5], [0, 4], [3, 4]].slice(0, users).map(([direction, level]) => ({
        ...(directions[direction] ?? directions.at(-1)),
        level: closest(stops.level, level),
        distance: paper.distance,
      })),
      settings: { delta, transcode_power, bandwidth, max_power, max_efficiency },
    };
  }

  get #modeWithoutSolver() {
    const { viewers, settings } = this.#scenario;
    const isFixed = (key) => key in this.#table.stops || settings[key] === (this.#data.settings[key] ?? null);
    const isPlain = SETTINGS.every(isFixed) && viewers.every(({ distance }) => distance === this.#data.paper.distance);
    return isPlain && this.#table.answer(this.#scenario, this.#chosen) ? "precomputed" : "waiting";
  }

  #enter(mode) {
    const isPrecomputed = mode === "precomputed";
    this.#mode = mode;
    this.#regions = NO_REGIONS;
    this.#map.spots = isPrecomputed ? this.#table.directions : null;
    keepingFocus(this.#root, [], () => {
      this.#controls.offer(isPrecomputed ? this.#table.stops : liveStops(this.#data.settings.rates.length));
      this.#solve();
    });
  }

  // What the reader does

  #listen() {
    const [rule, against, file] = ["rule", "against", "file"].map((name) => this.#part(`[name=${name}]`));
    this.#root.onpointerup = () => this.#solver?.hurry();
    this.#shell.onClick(".vr-add", () => this.#addViewer());
    this.#shell.onClick(".vr-run", () => this.#runRule());
    this.#shell.onClick(".vr-download", () => saveFile("scenario.json", "application/json", `${JSON.stringify(this.#file, null, 1)}\n`));
    this.#shell.onClick(".vr-open", () => file.click());
    file.onchange = () => this.#read(file.files[0]).finally(() => (file.value = ""));
    against.onchange = () => {
      this.#shell.keep({ against: against.value });
      if (this.#rule) this.#runRule();
    };
    rule.oninput = () => {
      this.#shell.keep({ rule: rule.value });
      if (this.#rule) this.#setRule(null); // the score was the old text's
    };
    rule.onkeydown = (event) => {
      if (event.key === "Enter" && (event.ctrlKey || event.metaKey)) this.#runRule();
    };
  }

  #change(changes) {
    this.#scenario = { ...this.#scenario, ...changes };
    this.#shell.follow(this.#scenario);
    keepingFocus(this.#root, [".vr-add", ".vr-viewer:last-child input"], () => this.#solve());
  }

  #replace(scenario) {
    this.#scenario = scenario;
    this.#shell.follow(scenario);
    this.#enter(this.#mode === "live" ? "live" : this.#modeWithoutSolver);
  }

  #changeViewer(index, changes) {
    this.#map.point(index);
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
    if (name !== RULE.name) this.#shell.keep({ chosen: name });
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
    this.#reading = null;
    this.#solver.stop();
    this.#draw();
  }

  async #read(file) {
    if (!file) return;
    if (file.size > LARGEST_FILE) return this.#shell.say("The file was not opened: it is too large for a scenario.");
    this.#reading = JSON.stringify({ file: await file.text(), settings: this.#data.settings, adjustable: SETTINGS, most: MOST_VIEWERS });
    this.#solve();
    this.#hearSolver(); // the same file may have been read before
  }

  // What the solver does

  #solve() {
    this.#wasStopped = false;
    if (this.#mode === "live") {
      // The map's case comes first. The rule comes last, because it may never end.
      const schemes = this.#schemes.map(({ name }) => name).sort((a, b) => (b === this.#chosen) - (a === this.#chosen));
      const requests = [...schemes, ...(this.#rule ? [RULE.name] : [])].map((name) => this.#request(name));
      this.#solver.want(this.#reading ? [this.#reading, ...requests] : requests);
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
    return this.#schemes.map(({ name }) => this.#answer(name)?.file).find(Boolean);
  }

  #hearSolver() {
    const [phase, read] = [this.#solver?.phase, this.#solver?.answerTo(this.#reading)];
    if (read) {
      this.#reading = null;
      if (read.error) this.#shell.say(`The file was not opened: ${read.error}.`);
      else this.#replace(read);
    }
    if (phase === "ready" && this.#mode !== "live") this.#enter("live");
    else if (phase === "downloading") this.#drawBanner();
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
    showRegime(this.#part(".vr-regime"), this.#scenario.settings.transcode_power, this.#data.paper.transcode_power);
    this.#drawBanner();
    this.#drawResults(answers);
    listRegions(this.#part(".vr-sent ul"), shown?.regions ?? NO_REGIONS);
    this.#part(".vr-add").disabled = this.#scenario.viewers.length >= MOST_VIEWERS;
    this.#part(".vr-download").disabled = !this.#file;
  }

  #drawResults(answers) {
    const { cases } = this.#data;
    const scale = Math.max(...cases.map(({ name }) => answers.get(name)?.energy ?? 0));
    for (const { name } of this.#schemes) {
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
    const { words } = [...this.#schemes, RULE].find(({ name }) => name === this.#chosen);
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
    const isBusy = this.#mode === "live" && this.#solver.phase !== "failed" && this.#solver.isBusy;
    const canResume = this.#wasStopped && this.#schemes.some(({ name }) => !this.#answer(name));
    this.#shell.drawBanner({ message: this.#message(isBusy), isBusy, isStopped: this.#wasStopped, canResume });
    keepingFocus(this.#root, [".vr-run"], () => (this.#part(".vr-rule .vr-stop").hidden = !(isBusy && this.#rule)));
  }

  #message(isBusy) {
    if (this.#wasStopped) return "Stopped.";
    if (isBusy) return "Solving…";
    if (this.#mode === "live") return "Live: vrlib runs in your browser. Drag a viewer, or move one with the arrow keys.";
    if (this.#mode === "waiting") return `This scenario was not solved in advance. ${this.#shell.problem || "Start the solver to see its results."}`;
    const offer = "Viewers snap to the rings. Start the solver to put them anywhere, limit the radio and try your own rule.";
    return `These results were solved in advance. ${this.#shell.problem || (this.#solver ? offer : "")}`;
  }
}
