// Data blocks, placed so that they cover neither each other nor an aircraft.

import { level, shortNameOf } from "../format.js";
import { byTone } from "./targets.js";

const LINE_PX = 13;
const CELL_PX = 4;
const AREA_PER_LABEL_PX = 11000; // Any denser, and the labels hide the traffic.
const LEVEL_FPM = 300;
const DIRECTIONS = [[1, -1], [-1, -1], [1, 1], [-1, 1], [1, 0], [-1, 0], [0, -1], [0, 1]];
// A label that must be shown may move further out to find room.
const SLOTS = [11, 30, 52].flatMap((gapPx) => DIRECTIONS.map(([dx, dy]) => ({ dx, dy, gapPx })));
const NEAR_SLOTS = SLOTS.slice(0, DIRECTIONS.length);

export const labelBudget = (view) => Math.round((view.width * view.height) / AREA_PER_LABEL_PX);

export class Labels {
  /** The last frame's slot of each aircraft. It is tried first, so that labels keep still. */
  #slots = new Map();

  /** Gives a `label` to each target that has room for one. `covered` boxes are kept clear. */
  place(pen, view, targets, covered, showAll) {
    pen.use("traffic");
    const letterPx = pen.context.measureText("0").width;
    const grid = new Occupancy(view);
    covered.forEach((box) => grid.take(box));
    for (const { pixel, standsOut } of targets) grid.take(around(pixel, standsOut ? 7 : 2));

    const rank = (target) => (target.standsOut ? 0 : this.#slots.has(target.aircraft.icao24) ? 1 : 2);
    const inView = targets.filter(({ pixel }) => view.contains(pixel));
    const budget = showAll ? labelBudget(view) : 0;
    const slots = new Map();
    for (const target of inView.sort((a, b) => rank(a) - rank(b))) {
      if (slots.size >= budget && !target.standsOut) break;
      target.label = this.#fit(target, grid, letterPx);
      if (!target.label) continue;
      grid.take(target.label.box, target.standsOut ? 3 : 4);
      slots.set(target.aircraft.icao24, target.label.slot);
    }
    this.#slots = slots;
  }

  #fit({ aircraft, pixel, standsOut }, grid, letterPx) {
    const lines = (aircraft.lines ??= linesOf(aircraft));
    const width = Math.max(...lines.map((line) => line.length)) * letterPx + 4;
    const boxAt = (slot) => boxOf(pixel, slot, width, lines.length * LINE_PX + 2);
    const last = this.#slots.get(aircraft.icao24);
    const clear = (standsOut ? SLOTS : NEAR_SLOTS).filter((slot) => !isOnPath(slot, aircraft));
    const tried = clear.includes(last) ? [last, ...clear] : clear;
    const slot = tried.find((each) => grid.isFree(boxAt(each))) ?? (standsOut ? tried[0] : null);
    return slot && { slot, lines, box: boxAt(slot) };
  }
}

export function drawLabels(pen, targets) {
  for (const [tone, members] of byTone(targets.filter((target) => target.label))) {
    const { standsOut } = members[0];
    pen.use(tone, { alpha: standsOut ? 0.7 : 0.3 });
    for (const { pixel, label } of members) pen.line(pixel, nearestPoint(label.box, pixel));
    pen.use("scope", { alpha: standsOut ? 0.85 : 0.55 });
    for (const { label: { box } } of members) pen.context.fillRect(box.x, box.y, box.width, box.height);
    for (const row of [0, 1]) {
      pen.use(tone, { bold: standsOut, alpha: row && !standsOut ? 0.7 : 1 });
      for (const { label: { box, lines } } of members) {
        pen.text(lines[row], box.x + 2, box.y + 2 + (row + 0.5) * LINE_PX);
      }
    }
  }
}

/** The callsign; then the level, its trend and selected level, and the speed in knots. */
function linesOf(aircraft) {
  const rate = aircraft.vertical_rate_fpm;
  const trend = rate >= LEVEL_FPM ? "↑" : rate <= -LEVEL_FPM ? "↓" : "";
  const goal = (trend && level(aircraft.selected_altitude_ft)) || "";
  const height = aircraft.on_ground ? "GND" : `${level(aircraft.altitude_ft) ?? "---"}${trend}${goal}`;
  return [shortNameOf(aircraft), `${height} ${Math.round(aircraft.ground_speed_kt)}`];
}

/** Whether the slot lies on the leader or the trail. */
function isOnPath({ dx, dy }, aircraft) {
  const track = (aircraft.track_deg * Math.PI) / 180;
  return Math.abs(dx * Math.sin(track) - dy * Math.cos(track)) / Math.hypot(dx, dy) > 0.8;
}

function boxOf(pixel, { dx, dy, gapPx }, width, height) {
  const gap = dx && dy ? gapPx : gapPx * 1.4;
  const x = pixel.x + dx * (gap + width / 2) - width / 2;
  return { x, y: pixel.y + dy * (gap + height / 2) - height / 2, width, height };
}

const around = ({ x, y }, half) => ({ x: x - half, y: y - half, width: 2 * half, height: 2 * half });

function nearestPoint({ x, y, width, height }, pixel) {
  return { x: Math.max(x, Math.min(x + width, pixel.x)), y: Math.max(y, Math.min(y + height, pixel.y)) };
}

/** Which parts of the screen are taken, in coarse cells. */
class Occupancy {
  constructor(view) {
    this.view = view;
    this.columns = Math.ceil(view.width / CELL_PX) + 1;
    this.rows = Math.ceil(view.height / CELL_PX) + 1;
    this.cells = new Uint8Array(this.columns * this.rows);
  }

  take(box, marginPx = 0) {
    const [left, right, top, bottom] = this.#span(box, marginPx);
    for (let row = top; row < bottom; row++) {
      this.cells.fill(1, row * this.columns + left, row * this.columns + right);
    }
  }

  isFree(box) {
    const farCorner = { x: box.x + box.width, y: box.y + box.height };
    if (!this.view.contains(box) || !this.view.contains(farCorner)) return false;
    const [left, right, top, bottom] = this.#span(box, 0);
    for (let row = top; row < bottom; row++) {
      for (let column = left; column < right; column++) {
        if (this.cells[row * this.columns + column]) return false;
      }
    }
    return true;
  }

  #span({ x, y, width, height }, marginPx) {
    const cell = (px, limit) => Math.max(0, Math.min(limit, Math.round(px / CELL_PX)));
    return [
      cell(x - marginPx, this.columns),
      cell(x + width + marginPx, this.columns),
      cell(y - marginPx, this.rows),
      cell(y + height + marginPx, this.rows),
    ];
  }
}
