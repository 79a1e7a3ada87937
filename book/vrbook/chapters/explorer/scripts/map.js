// The sphere of video, unrolled: the regions that are sent, and the viewers or directions that can be moved.
import { append } from "./dom.js";
import { degrees } from "./units.js";

const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] };
const STEP = 10; // degrees for an arrow key, or 1 with Shift
const FAN = 22; // pixels between viewers who look the same way

const clamp = (value, reach) => Math.max(-reach, Math.min(reach, value));
const wrap = (yaw) => (Math.abs(yaw) <= 180 ? yaw : (((yaw % 360) + 540) % 360) - 180);

/** A direction's place on the frame, as shares of its width and height. */
const placeOf = ({ yaw, pitch }) => ({ x: 0.5 + wrap(yaw) / 360, y: 0.5 - clamp(pitch, 90) / 180 });
const styleAt = ({ x, y }) => `left: ${100 * x}%; top: ${100 * y}%`;
const apart = (a, b) => Math.hypot(wrap(a.yaw - b.yaw), a.pitch - b.pitch);
const nearest = (spots, to) => spots.reduce((best, spot) => (apart(spot, to) < apart(best, to) ? spot : best));

/** Regions that overlap, as under unicast, cut into pieces that do not. Each piece has its `streams`' levels. */
function piecesOf(regions) {
  const covering = new Map();
  regions.forEach(({ tiles }, at) => tiles.forEach((tile) => covering.set(tile, [...(covering.get(tile) ?? []), at])));
  const pieces = {};
  for (const [tile, cover] of covering) {
    pieces[cover] ??= {
      tiles: [],
      receivers: cover.flatMap((at) => regions[at].receivers),
      streams: cover.flatMap((at) => [...new Set(regions[at].receivers.map(({ sent }) => sent))]).sort((a, b) => a - b),
    };
    pieces[cover].tiles.push(tile);
  }
  return Object.values(pieces);
}

export class TileMap {
  /** The only directions that a viewer may take, or null for any. */
  spots;

  #frame;
  #rows;
  #columns;
  #kinds;
  #window;
  #noun;
  #onMove;
  #markers = [];
  #viewers = [];
  #regions = null;
  #pieces = [];
  /** The viewer whose window stands out. */
  #pointed = 0;

  /** `onMove(index, {yaw, pitch})` is called while a viewer is dragged, and for an arrow key. */
  constructor(frame, { grid, window, kinds, noun, spots = null, onMove }) {
    this.#frame = frame;
    [this.#rows, this.#columns] = grid;
    this.#kinds = kinds;
    this.#window = window;
    this.#noun = noun;
    this.#onMove = onMove;
    this.spots = spots;
    frame.querySelector("svg").setAttribute("viewBox", `0 0 ${this.#columns} ${this.#rows}`);
    const mark = (name, direction, text) => append(frame, "span", { class: name, style: styleAt(placeOf(direction)) }, text);
    for (const yaw of [-180, -90, 0, 90, 180]) mark("vr-axis vr-yaw-tick", { yaw, pitch: -90 }, degrees(yaw));
    for (const pitch of [-90, -45, 0, 45, 90]) mark("vr-axis vr-pitch-tick", { yaw: -180, pitch }, degrees(pitch));
    for (const spot of spots ?? []) mark("vr-spot", spot);
    new ResizeObserver(() => requestAnimationFrame(() => this.#drawLabels())).observe(frame);
  }

  /** Regions that are not `current` belong to an earlier scenario, and are faded. */
  draw(viewers, regions = [], current = true) {
    this.#viewers = viewers;
    this.#frame.classList.toggle("vr-stale", !current);
    this.#placeMarkers();
    this.point(Math.min(this.#pointed, viewers.length - 1));
    if (regions === this.#regions) return;
    this.#regions = regions;
    this.#pieces = piecesOf(regions);
    this.#drawRegions();
    this.#drawLabels();
  }

  /** Outlines every window, and one viewer's boldly. A window that crosses the seam shows on both sides. */
  point(index) {
    this.#pointed = index;
    const layer = this.#frame.querySelector(".vr-windows");
    layer.replaceChildren();
    this.#markers.forEach((marker, at) => marker.classList.toggle("vr-pointed", at === index));
    if (!this.#window) return;
    const [width, height] = [(this.#window[0] / 360) * this.#columns, (this.#window[1] / 180) * this.#rows];
    this.#viewers.map(placeOf).forEach(({ x, y }, at) => {
      const d = [-1, 0, 1].map((turn) => `M${(x + turn) * this.#columns - width / 2} ${y * this.#rows - height / 2}h${width}v${height}h${-width}z`);
      append(layer, "path", { class: at === index ? "vr-pointed" : "", d: d.join("") });
    });
  }

  #placeMarkers() {
    while (this.#markers.length > this.#viewers.length) this.#markers.pop().remove();
    while (this.#markers.length < this.#viewers.length) this.#markers.push(this.#newMarker(this.#markers.length));
    this.#viewers.forEach((viewer, index) => {
      const alike = this.#viewers.filter((other) => apart(other, viewer) === 0);
      const shift = FAN * (alike.indexOf(viewer) - (alike.length - 1) / 2);
      const where = `yaw ${degrees(viewer.yaw)}, pitch ${degrees(viewer.pitch)}`;
      this.#markers[index].style.cssText = `${styleAt(placeOf(viewer))}; margin-left: ${shift}px`;
      this.#markers[index].ariaLabel = `${this.#noun} ${index + 1}, at ${where}. The arrow keys move it.`;
    });
  }

  #newMarker(index) {
    const marker = append(this.#frame, "button", { type: "button", class: "vr-marker" }, index + 1);
    marker.onfocus = marker.onpointerenter = () => this.point(index);
    marker.onpointerdown = (event) => event.button === 0 && marker.setPointerCapture(event.pointerId);
    marker.onpointermove = (event) => {
      if (marker.hasPointerCapture(event.pointerId)) this.#onMove(index, this.#directionUnder(event));
    };
    marker.onkeydown = (event) => {
      if (!(event.key in ARROWS) || event.altKey || event.metaKey) return;
      event.preventDefault();
      event.stopPropagation(); // the book turns its pages on the arrow keys
      this.#onMove(index, this.#stepFrom(this.#viewers[index], ARROWS[event.key], event.shiftKey ? 1 : STEP));
    };
    return marker;
  }

  #directionUnder({ clientX, clientY }) {
    const { left, top, width, height } = this.#frame.getBoundingClientRect();
    const direction = {
      yaw: clamp(Math.round((360 * (clientX - left)) / width - 180), 180),
      pitch: clamp(Math.round(90 - (180 * (clientY - top)) / height), 90),
    };
    return this.spots ? nearest(this.spots, direction) : direction;
  }

  #stepFrom({ yaw, pitch }, [right, up], step) {
    if (!this.spots) return { yaw: wrap(yaw + right * step), pitch: clamp(pitch + up * step, 90) };
    const ahead = this.spots.filter((spot) => right * wrap(spot.yaw - yaw) + up * (spot.pitch - pitch) > 0);
    return ahead.length ? nearest(ahead, { yaw, pitch }) : { yaw, pitch };
  }

  #drawRegions() {
    const svg = this.#frame.querySelector(".vr-regions");
    svg.replaceChildren();
    for (const { tiles, receivers } of this.#pieces) {
      // The kinds are in order, and a region takes the colour of the last that it uses.
      const kind = Object.keys(this.#kinds).findLast((kind) => receivers.some((one) => one.multicast === kind));
      const d = tiles.map((tile) => `M${this.#cornerOf(tile)}h1v1h-1z`).join("");
      append(svg, "path", { class: "vr-region", d, style: `--colour: ${this.#kinds[kind].colour}` });
    }
    const across = Array.from({ length: this.#rows }, (_, row) => `M0 ${row}H${this.#columns}`);
    const down = Array.from({ length: this.#columns }, (_, column) => `M${column} 0V${this.#rows}`);
    append(svg, "path", { class: "vr-grid", d: [...across, ...down].join("") });
    append(svg, "path", { class: "vr-edges", d: this.#pieces.map(({ tiles }) => this.#outline(tiles)).join("") });
  }

  #cornerOf(tile) {
    return [tile % this.#columns, Math.floor(tile / this.#columns)];
  }

  /** The frame's left and right edges meet, so a region that crosses them stays open there. */
  #outline(tiles) {
    const inside = new Set(tiles);
    const has = (x, y) => inside.has(y * this.#columns + ((x + this.#columns) % this.#columns));
    return tiles.map((tile) => {
      const [x, y] = this.#cornerOf(tile);
      return [
        has(x, y - 1) ? "" : `M${x} ${y}h1`,
        has(x, y + 1) ? "" : `M${x} ${y + 1}h1`,
        has(x - 1, y) ? "" : `M${x} ${y}v1`,
        has(x + 1, y) ? "" : `M${x + 1} ${y}v1`,
      ].join("");
    }).join("");
  }

  /** Each region's levels go as near its middle as they fit, clear of markers and other labels. */
  #drawLabels() {
    const layer = this.#frame.querySelector(".vr-labels");
    layer.replaceChildren();
    const { width, height } = this.#frame.getBoundingClientRect();
    const letter = parseFloat(getComputedStyle(layer).fontSize);
    const taken = this.#markers.map((marker) => (
      { x: marker.offsetLeft, y: marker.offsetTop, width: marker.offsetWidth, height: marker.offsetHeight }
    ));
    const overlap = (a, b) => 2 * Math.abs(a.x - b.x) < a.width + b.width && 2 * Math.abs(a.y - b.y) < a.height + b.height;
    for (const { tiles, streams } of this.#pieces) {
      const text = streams.join("+");
      const size = { width: 0.62 * letter * text.length, height: letter };
      const span = Math.ceil((size.width * this.#columns) / width);
      const box = this.#placesIn(tiles, [span, span + 1])
        .map(([x, y]) => ({ x: (x * width) / this.#columns, y: (y * height) / this.#rows, ...size }))
        .find((box) => !taken.some((other) => overlap(box, other)));
      if (!box) continue; // the list under the map has it
      taken.push(box);
      append(layer, "span", { class: "vr-label", style: styleAt({ x: box.x / width, y: box.y / height }) }, text);
    }
  }

  /** The middle of each run of tiles as long as one of `spans`, nearest the region's middle first. */
  #placesIn(tiles, spans) {
    const inside = new Set(tiles);
    const fits = (tile, span) => (tile % this.#columns) + span <= this.#columns
      && Array.from({ length: span }).every((_, step) => inside.has(tile + step));
    const places = spans.flatMap((span) => tiles
      .filter((tile) => fits(tile, span))
      .map((tile) => this.#cornerOf(tile))
      .map(([x, y]) => [x + span / 2, y + 0.5]));
    const middle = [0, 1].map((axis) => places.reduce((sum, place) => sum + place[axis], 0) / places.length);
    const away = ([x, y]) => Math.hypot(x - middle[0], y - middle[1]);
    return places.sort((a, b) => away(a) - away(b));
  }
}
