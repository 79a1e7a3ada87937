// A panel of Fig. 5 as SVG: mean energies on a logarithmic axis, with their bands.
import { append } from "./dom.js";
import { joules } from "./units.js";

const SVG = "http://www.w3.org/2000/svg";
const [WIDTH, HEIGHT] = [360, 240];
const BOX = { left: 72, right: 352, top: 22, bottom: 202 };
const INSET = 12; // between the frame and the first and last points
const MOST_TICKS = 7;
const SCALE = 0.8; // of Matplotlib's points, in these smaller panels
const DASHES = { "-": "none", "--": "5 2.5", ":": "1.5 2.5" };
// Matplotlib's markers, with a radius of 1.
const SHAPES = {
  s: "M-1-1h2v2h-2z",
  o: "M-1 0a1 1 0 1 0 2 0a1 1 0 1 0-2 0",
  "^": "M0-1l1 2h-2z",
  v: "M0 1l1-2h-2z",
  X: "M-.5-1l.5.5.5-.5.5.5-.5.5.5.5-.5.5-.5-.5-.5.5-.5-.5.5-.5-.5-.5z",
};

export const countOfDraws = (draws) => `${draws} draw${draws === 1 ? "" : "s"}`;

export class Plot {
  #svg;
  #panel;
  #looks;
  #answer = null;

  /** `panel` is one of fig5_panels.py, and `looks` has each scheme's line. */
  constructor(parent, panel, looks) {
    this.#svg = newSvg(parent, WIDTH, HEIGHT);
    this.#svg.role = "img";
    this.#svg.dataset.panel = panel.letter;
    this.#panel = panel;
    this.#looks = looks;
  }

  /** Without an `answer`, the curves of earlier settings stay, faded. */
  show(answer) {
    if (answer === this.#answer) return;
    const { letter, label } = this.#panel;
    const count = answer ? countOfDraws(answer.draws) : "no draws yet";
    if (answer || this.#answer === null) this.#draw(answer?.rows ?? []);
    this.#answer = answer;
    this.#svg.dataset.draws = answer?.draws ?? 0;
    this.#svg.querySelector(".vr-title").textContent = `(${letter}) ${count}`;
    this.#svg.ariaLabel = `Panel (${letter}), ${count}: mean energy against ${label}. ${this.#inWords(answer?.rows ?? [])}`;
  }

  #inWords(rows) {
    const last = rows.filter(({ x, energy }) => energy && x === this.#panel.positions.at(-1));
    const energies = last.map(({ scheme, energy }) => `${this.#looks[scheme].label} ${joules(energy, 2)}`);
    return last.length ? `At ${last[0].x}: ${energies.join(", ")}.` : "";
  }

  #draw(rows) {
    const { positions, schemes } = this.#panel;
    const [least, most] = rangeOf(rows);
    const [first, span] = [positions[0], positions.at(-1) - positions[0] || 1];
    const across = (x) => BOX.left + INSET + ((x - first) / span) * (BOX.right - BOX.left - 2 * INSET);
    const up = (energy) => {
      const share = (Math.log10(energy) - least) / (most - least);
      return BOX.bottom - Math.max(0, Math.min(1, share)) * (BOX.bottom - BOX.top);
    };
    this.#svg.replaceChildren();
    this.#drawAxes(across, up, rows.length ? ticksIn(least, most) : []);
    const [bands, lines] = [append(this.#svg, "g"), append(this.#svg, "g")];
    for (const scheme of [...schemes].sort((a, b) => this.#looks[a].zorder - this.#looks[b].zorder)) {
      const look = this.#looks[scheme];
      for (const run of unbroken(rows.filter((row) => row.scheme === scheme))) {
        const edge = (name) => run.map((row) => [across(row.x), up(row[name])]);
        if (run[0].high) append(bands, "polygon", { points: [...edge("low"), ...edge("high").reverse()], fill: look.color, opacity: 0.14 });
        drawLine(lines, edge("energy"), edge("energy"), look);
      }
    }
    for (const { x, energy } of rows.filter((row) => row.unproven && row.energy)) {
      append(this.#svg, "text", { class: "vr-unproven", x: across(x) + 8, y: up(energy) }, "*");
    }
  }

  #drawAxes(across, up, ticks) {
    const { left, right, top, bottom } = BOX;
    const [grid, text] = [(d) => append(this.#svg, "path", { class: "vr-rules", d }), (...rest) => append(this.#svg, "text", ...rest)];
    for (const x of this.#panel.positions) {
      grid(`M${across(x)} ${top}V${bottom}`);
      text({ x: across(x), y: bottom + 15 }, x);
    }
    for (const [digit, power] of ticks) {
      const y = up(digit * 10 ** power);
      grid(`M${left} ${y}H${right}`);
      const label = text({ class: "vr-tick", x: left - 4, y: y + 4 }, digit === 1 ? "10" : `${digit}×10`);
      append(label, "tspan", { dy: -5 }, String(power).replace("-", "−"));
    }
    append(this.#svg, "path", { class: "vr-box", d: `M${left} ${top}H${right}V${bottom}H${left}z` });
    text({ class: "vr-title", x: (left + right) / 2, y: top - 7 });
    text({ x: (left + right) / 2, y: HEIGHT - 6 }, this.#panel.label);
    text({ transform: `translate(13 ${(top + bottom) / 2}) rotate(-90)` }, "Energy per frame (J)");
  }
}

/** Each scheme's line, with our name for it and the paper's. */
export function drawLegend(parent, looks) {
  for (const look of Object.values(looks)) {
    const entry = append(parent, "div");
    const sample = newSvg(entry, 36, 14);
    sample.ariaHidden = true;
    drawLine(sample, [[0, 7], [36, 7]], [[18, 7]], look);
    append(append(entry, "span", {}, look.label), "small", {}, look.paper);
  }
}

function newSvg(parent, width, height) {
  const svg = parent.appendChild(document.createElementNS(SVG, "svg"));
  svg.setAttribute("viewBox", `0 0 ${width} ${height}`);
  return svg;
}

function drawLine(parent, points, marked, { color, linewidth, linestyle = "-", marker, markersize, markerfacecolor = color }) {
  append(parent, "polyline", { points, fill: "none", stroke: color, "stroke-width": linewidth, "stroke-dasharray": DASHES[linestyle] });
  const radius = (SCALE * markersize) / 2;
  for (const place of marked) {
    const transform = `translate(${place}) scale(${radius})`;
    append(parent, "path", { d: SHAPES[marker], transform, fill: markerfacecolor, stroke: color, "stroke-width": 1 / radius });
  }
}

/** A curve breaks where a scheme has no mean. */
function unbroken(rows) {
  const runs = [[]];
  for (const row of rows) {
    if (row.energy) runs.at(-1).push(row);
    else runs.push([]);
  }
  return runs.filter((run) => run.length);
}

/** The axis, in decades. As in the book's figures, a band leaves it a decade beyond all means. */
function rangeOf(rows) {
  const logsOf = (...names) => rows.flatMap((row) => names.map((name) => row[name])).filter(Boolean).map(Math.log10);
  const [means, all] = [logsOf("energy"), logsOf("energy", "low", "high")];
  if (!means.length) return [0, 1];
  const least = Math.max(Math.min(...all), Math.min(...means) - 1);
  const most = Math.min(Math.max(...all), Math.max(...means) + 1);
  const margin = Math.max(0.04 * (most - least), (0.8 - (most - least)) / 2); // 0.8 decades hold two ticks
  return [least - margin, most + margin];
}

/** Pairs of a digit and a power of ten. */
function ticksIn(least, most) {
  const digits = most - least < MOST_TICKS / 3 ? [1, 2, 5] : [1];
  const step = Math.ceil((most - least) / MOST_TICKS);
  const ticks = [];
  for (let power = step * Math.floor(least / step); power <= most; power += step) ticks.push(...digits.map((digit) => [digit, power]));
  return ticks.filter(([digit, power]) => least <= power + Math.log10(digit) && power + Math.log10(digit) <= most);
}
