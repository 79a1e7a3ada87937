// vrlib in a web worker. A request is the JSON text that bridge.py takes.
//
// Answers are filed under their request, so the page cannot take an old one for the current one.
// A running Python can be interrupted only on sites that send special headers. So to stop a solve,
// the worker is ended and a new one started.

const PATIENCE = 4000; // ms that an unwanted solve may last: about the cost of a new worker
// Where solves are slow, one begun in the middle of a drag would only keep the last one waiting.
const RECENT = 5; // solves: those of one scenario
const SLOW = 400; // ms. If the recent ones took longer in all, wait for the reader's hand to rest,
const REST = 100; // for this many ms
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
  #worker;
  #timer;
  #wanted = [];
  #wantedSince = 0;
  #running = null;
  #durations = [];
  #answers = new Map();

  /** `onAnswer(request, answer)` also hears answers that came too late. `onChange()` follows any news. */
  constructor(live, manifest, { onChange, onAnswer = () => {} }) {
    this.#folder = `${live}${manifest.folder}/`;
    this.#files = manifest.files;
    this.#onChange = onChange;
    this.#onAnswer = onAnswer;
  }

  async start() {
    this.progress = 0;
    this.#enter("downloading");
    try {
      await Promise.all(Object.keys(this.#files).map((name) => this.#download(name)));
      this.#startWorker();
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

  /** Asks for no more, and lets the worker finish, so that it keeps what it has solved. */
  pause() {
    this.want(this.#running ? [this.#running.request] : []);
  }

  stop() {
    this.#wanted = [];
    if (this.#running) this.#startWorker();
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

  #startWorker() {
    this.#endWorker();
    this.#worker = new Worker(`${this.#folder}worker.js`, { type: "module" });
    this.#worker.onmessage = ({ data }) => {
      if (data.answer) this.#record(data.answer);
      else if (data.ready) this.#enter("ready");
      else return this.#fail(data.failure);
      this.#advance();
    };
    this.#worker.onerror = (event) => {
      event.preventDefault();
      const reason = event.message ?? "the browser could not run the worker";
      if (!this.#running) return this.#fail(reason);
      this.#record({ status: "failed", error: `Python crashed, and was started again. ${reason}` });
      this.#startWorker();
    };
    this.#timer = setTimeout(() => this.#fail("Python did not start. The browser may be too old"), LONGEST_START);
    this.#enter("starting");
  }

  #endWorker() {
    clearTimeout(this.#timer);
    if (this.#worker) {
      this.#worker.onmessage = this.#worker.onerror = null;
      this.#worker.terminate();
    }
    this.#running = null;
  }

  /** Sends the next request if the worker is free, and ends a solve that is no longer wanted. */
  #advance() {
    if (this.phase !== "ready") return;
    clearTimeout(this.#timer);
    const at = (time, action) => (this.#timer = setTimeout(action, time - performance.now()));
    if (!this.#running) {
      const isSlow = this.#durations.reduce((sum, duration) => sum + duration, 0) > SLOW;
      at(this.#wantedSince + (isSlow ? REST : 0), () => this.#sendNext());
    } else if (!this.#wanted.includes(this.#running.request)) {
      at(this.#running.since + PATIENCE, () => this.#startWorker());
    }
  }

  #sendNext() {
    const request = this.#wanted.find((request) => !this.#answers.has(request));
    if (!request) return;
    this.#running = { request, since: performance.now() };
    this.#worker.postMessage(request);
  }

  #record(answer) {
    const { request, since } = this.#running;
    this.#running = null;
    this.#durations = [...this.#durations, performance.now() - since].slice(-RECENT);
    if (this.#answers.size >= MOST_ANSWERS) {
      this.#answers.delete([...this.#answers.keys()].find((old) => !this.#wanted.includes(old)));
    }
    this.#answers.set(request, answer);
    this.#onAnswer(request, answer);
    this.#onChange();
  }

  #fail(reason) {
    this.#endWorker();
    this.failure = reason;
    this.#enter("failed");
  }

  #enter(phase) {
    this.phase = phase;
    this.#onChange();
  }
}
