// vrlib in web workers. A request is the JSON text that bridge.py takes.
//
// Answers are filed under their request, so the page cannot take an old one for the current one.
// A running Python can be interrupted only on sites that send special headers. So to stop a solve,
// its worker is ended and a new one started.

const PATIENCE = 4000; // ms that an unwanted solve may last: about the cost of a new worker
// Where solves are slow, one begun in the middle of a drag would only keep the last one waiting.
const RECENT = 5; // solves: those of one scenario
const SLOW = 400; // ms. If the recent ones took longer in all, wait for the reader's hand to rest,
const REST = 100; // for this many ms
const VERY_SLOW = 800; // ms. If they took longer than this, another worker is worth its memory
const LONGEST_START = 120_000; // ms
const MOST_ANSWERS = 400; // more than a page ever wants at once

/** What the build put in `live`: its files and their size. Throws the reason if there are none. */
export async function readManifest(live) {
  if (location.protocol === "file:") {
    throw new Error("A browser cannot start the solver from a file on disk. Run “vrlib serve”, and open the address that it prints.");
  }
  const manifest = await fetch(`${live}manifest.json`, { cache: "no-cache" })
    .then((response) => response.json())
    .catch(() => ({}));
  if (manifest.problem) throw new Error(`This book was built without the live solver: ${manifest.problem}`);
  if (!manifest.files) throw new Error("The live solver comes with the built book. Run “vrlib book”, and then “vrlib serve”.");
  return manifest;
}

export class Solver {
  /** "off", "downloading", "starting", "ready" or "failed". */
  phase = "off";
  /** The share that has been downloaded. */
  progress = 0;
  /** Why the phase is "failed". */
  failure = "";

  #folder;
  #files;
  #onChange;
  #onAnswer;
  #mostWorkers;
  /** Each is { worker, isReady, running, timer }, where `running` is { request, since } or null. */
  #slots = [];
  #wanted = [];
  #wantedSince = 0;
  #durations = [];
  #answers = new Map();

  /**
   * `onAnswer(request, answer)` also hears answers that came too late. `onChange()` follows any news.
   * One worker is started at first, and up to `workers` once solves are very slow.
   */
  constructor(live, manifest, { onChange, onAnswer = () => {}, workers = 1 }) {
    this.#folder = `${live}${manifest.folder}/`;
    this.#files = manifest.files;
    this.#mostWorkers = Math.min(workers, navigator.hardwareConcurrency ?? 1);
    this.#onChange = onChange;
    this.#onAnswer = onAnswer;
  }

  async start() {
    this.progress = 0;
    this.#enter("downloading");
    try {
      await Promise.all(Object.keys(this.#files).map((name) => this.#download(name)));
      this.#addWorker();
    } catch (error) {
      this.#fail(error.message);
    }
  }

  /** The requests to answer, in order. They replace all earlier ones. */
  want(requests) {
    this.#wanted = requests;
    this.#wantedSince = performance.now();
    this.#advance();
  }

  /** The reader has let go, so there is no need to wait for their hand to rest. */
  hurry() {
    this.#wantedSince -= REST;
    this.#advance();
  }

  answerTo(request) {
    return this.#answers.get(request);
  }

  get isBusy() {
    return this.#wanted.some((request) => !this.#answers.has(request));
  }

  /** Asks for no more, and lets the workers finish, so that they keep what they have solved. */
  pause() {
    this.want(this.#running);
  }

  stop() {
    this.#wanted = [];
    for (const slot of this.#slots) if (slot.running) this.#startWorker(slot);
  }

  get #running() {
    return this.#slots.filter(({ running }) => running).map(({ running }) => running.request);
  }

  get #hasPython() {
    return this.#slots.some(({ isReady }) => isReady);
  }

  /** Into the browser's cache, where the worker finds it. Only here can progress be counted. */
  async #download(name) {
    const response = await fetch(this.#folder + name);
    if (!response.ok) throw new Error(`${name} is missing (${response.status}). Reload the page`);
    const type = response.headers.get("Content-Type");
    if (name === "worker.js" && !/(java|ecma)script/i.test(type)) { // the worker sets the others' types itself
      throw new Error(`this site serves ${name} as ${type}, and browsers need text/javascript`);
    }
    const total = Object.values(this.#files).reduce((sum, size) => sum + size);
    const reader = response.body.getReader();
    for (let part = await reader.read(); !part.done; part = await reader.read()) {
      this.progress += part.value.length / total;
      this.#onChange();
    }
  }

  #addWorker() {
    this.#slots.push({});
    this.#startWorker(this.#slots.at(-1));
  }

  #startWorker(slot) {
    this.#endWorker(slot);
    slot.worker = new Worker(`${this.#folder}worker.js`, { type: "module" });
    slot.worker.onmessage = ({ data }) => {
      if (data.answer) this.#record(slot, data.answer);
      else if (!data.ready) return this.#lose(slot, data.failure);
      else {
        slot.isReady = true;
        this.#enter("ready");
      }
      this.#advance();
    };
    slot.worker.onerror = (event) => {
      event.preventDefault();
      const reason = event.message ?? "the browser could not run the worker";
      if (!slot.running) return this.#lose(slot, reason);
      this.#record(slot, { status: "failed", error: `Python crashed, and was started again. ${reason}` });
      this.#startWorker(slot);
    };
    slot.timer = setTimeout(() => this.#lose(slot, "Python did not start. The browser may be too old"), LONGEST_START);
    this.#enter(this.#hasPython ? "ready" : "starting");
  }

  #endWorker(slot) {
    clearTimeout(slot.timer);
    if (slot.worker) {
      slot.worker.onmessage = slot.worker.onerror = null;
      slot.worker.terminate();
    }
    Object.assign(slot, { isReady: false, running: null });
  }

  /** Sends the next request to each free worker, and ends a solve that is no longer wanted. */
  #advance() {
    if (this.phase !== "ready") return;
    const recently = this.#durations.reduce((sum, duration) => sum + duration, 0);
    for (const slot of this.#slots.filter(({ isReady }) => isReady)) {
      clearTimeout(slot.timer);
      const at = (time, action) => (slot.timer = setTimeout(action, time - performance.now()));
      if (!slot.running) {
        at(this.#wantedSince + (recently > SLOW ? REST : 0), () => this.#sendNext(slot));
      } else if (!this.#wanted.includes(slot.running.request)) {
        at(slot.running.since + PATIENCE, () => this.#startWorker(slot));
      }
    }
    if (recently > VERY_SLOW && this.#slots.length < this.#mostWorkers) this.#addWorker();
  }

  #sendNext(slot) {
    const request = this.#wanted.find((request) => !this.#answers.has(request) && !this.#running.includes(request));
    if (!request) return;
    slot.running = { request, since: performance.now() };
    slot.worker.postMessage(request);
  }

  #record(slot, answer) {
    const { request, since } = slot.running;
    slot.running = null;
    this.#durations = [...this.#durations, performance.now() - since].slice(-RECENT);
    if (this.#answers.size >= MOST_ANSWERS) {
      this.#answers.delete([...this.#answers.keys()].find((old) => !this.#wanted.includes(old)));
    }
    this.#answers.set(request, answer);
    this.#onAnswer(request, answer);
    this.#onChange();
  }

  /** A worker that cannot start is not tried again. Another gives the same answers, only later. */
  #lose(slot, reason) {
    this.#endWorker(slot);
    if (!this.#hasPython) this.#fail(reason);
  }

  #fail(reason) {
    for (const slot of this.#slots.splice(0)) this.#endWorker(slot);
    this.failure = reason;
    this.#enter("failed");
  }

  #enter(phase) {
    this.phase = phase;
    this.#onChange();
  }
}
