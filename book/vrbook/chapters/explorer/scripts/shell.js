// What both live pages have around their own work: the solver with its banner, and the address.
import { keepingFocus, setText } from "./dom.js";
import { queryOf, readQuery } from "./link.js";
import { Solver, readManifest } from "./solver.js";

const LIVE = "../live/"; // the runtime's folder, from a page
const ADDRESS_DELAY = 300; // ms. Safari allows 100 changes of address in 30 s.

/** A notebook may show several pages. A script belongs to the last one that is not yet open. */
export function claimRoot() {
  const root = [...document.querySelectorAll(".vr-explorer:not([id])")].pop();
  root.id = `vr-explorer-${document.querySelectorAll(".vr-explorer[id]").length + 1}`;
  return root;
}

export class Shell {
  /** Null until the site is known to have one. */
  solver = null;
  /** Why there is no solver. */
  problem = "";
  /** What the reader left here before a reload or Back, and no link may hold. */
  kept = {};

  #root;
  #format;
  #opening;
  #state;
  #ownsAddress;
  #megabytes;
  #timer;

  /** `format` is link.js's, and `opening` the state without a link. `anchor` ends a copied link. */
  constructor(root, { format, opening, anchor = "", onReset, onStop, onResume }) {
    this.#root = root;
    this.#format = format;
    this.#opening = this.#state = opening;
    this.#ownsAddress = Boolean(root.closest(".bd-article")); // and not Jupyter
    if (performance.getEntriesByType("navigation")[0]?.type !== "navigate") this.kept = this.#stored() ?? {};
    this.keep({});
    this.onClick(".vr-start", () => this.#start());
    this.onClick(".vr-stop", onStop);
    this.onClick(".vr-resume", onResume);
    this.onClick(".vr-reset", onReset);
    this.onClick(".vr-copy", () => this.copy(new URL(queryOf(this.#state, format) + anchor, location.href).href));
    addEventListener("popstate", () => this.#writeAddress()); // Back, from a heading of this page
  }

  part(selector) {
    return this.#root.querySelector(selector);
  }

  onClick(selector, action) {
    for (const button of this.#root.querySelectorAll(selector)) button.onclick = action;
  }

  /** The state in the page's address. `defaultsFor(query)` gives what a link leaves out. */
  openLink(defaultsFor = () => this.#opening) {
    const query = new URLSearchParams(this.#ownsAddress ? location.search : "");
    try {
      const { state, remarks } = readQuery(query, this.#format, defaultsFor(query));
      this.#state = state;
      this.#notify(remarks.join(" "));
    } catch (error) {
      this.#notify(`The link was not opened: ${error.message}.`);
    }
    return this.#state;
  }

  /** Finds out whether this site has the solver, which takes the `options`. A reload starts it again. */
  async connect(options) {
    try {
      const manifest = await readManifest(LIVE);
      this.#megabytes = Math.round(manifest.compressed / 1e6);
      this.solver = new Solver(LIVE, manifest, options);
      this.part(".vr-licences").href = `${LIVE}licences.txt`;
      if (this.kept.started) this.#start();
    } catch (error) {
      this.problem = error.message;
    }
    options.onChange();
  }

  /** The address follows the reader's edits, and what was said of an earlier state goes. */
  follow(state) {
    this.#state = state;
    this.part(".vr-notice").style.visibility = "hidden"; // it keeps its room, for the map may be in hand
    this.part("[name=copied]").hidden = true;
    this.say("");
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => this.#writeAddress(), ADDRESS_DELAY);
  }

  keep(changes) {
    this.kept = { ...this.kept, ...changes };
    try {
      sessionStorage.setItem(location.pathname, JSON.stringify(this.kept));
    } catch {
      // A browser may refuse all storage. The address still has the rest.
    }
  }

  /** A few words beside the buttons at the foot. */
  say(text) {
    setText(this.part(".vr-said"), text);
  }

  async copy(text) {
    Object.assign(this.part("[name=copied]"), { value: text, hidden: false }).select();
    try {
      await navigator.clipboard.writeText(text);
      this.say("Copied.");
    } catch {
      this.say("Copy it from the box below.");
    }
  }

  /** The page's `message` shows unless the solver has news of its own. */
  drawBanner({ message, isBusy, isStopped, canResume }) {
    const phase = this.solver?.phase;
    const news = {
      failed: `The solver could not start: ${this.solver?.failure}.`,
      downloading: "Downloading Python, NumPy and vrlib…",
      starting: isStopped ? undefined : "Starting Python…",
    };
    this.#root.dataset.busy = isBusy;
    setText(this.part(".vr-message"), news[phase] ?? message);
    setText(this.part(".vr-start"), phase === "failed" ? "Try again" : `Start the solver (${this.#megabytes} MB)`);
    keepingFocus(this.#root, [".vr-resume", ".vr-message"], () => {
      this.part(".vr-start").hidden = phase !== "off" && phase !== "failed";
      this.part(".vr-banner .vr-stop").hidden = !isBusy || phase === "failed";
      this.part(".vr-resume").hidden = !canResume;
    });
    this.part("progress").hidden = phase !== "downloading";
    this.part("progress").value = this.solver?.progress ?? 0;
  }

  #start() {
    this.keep({ started: true });
    this.solver.start();
  }

  #notify(text) {
    Object.assign(this.part(".vr-notice"), { textContent: text, hidden: !text });
  }

  #stored() {
    try {
      return JSON.parse(sessionStorage.getItem(location.pathname));
    } catch {
      return null;
    }
  }

  #writeAddress() {
    if (!this.#ownsAddress) return;
    const [query, plain] = [this.#state, this.#opening].map((state) => queryOf(state, this.#format));
    history.replaceState(history.state, "", location.pathname + (query === plain ? "" : query) + location.hash);
  }
}
