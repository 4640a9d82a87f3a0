// What gives the display its geography without map tiles: range rings, airports and a scale.

import { roundStep } from "../format.js";
import { destination, mercator } from "./projection.js";

const MIN_RING_GAP_PX = 75;
const MAX_RING_NM = 500; // Twice the range of a good receiver.
const BEARINGS = Array.from({ length: 181 }, (_, index) => index * 2);

export function drawRings(pen, view, home) {
  const stepNm = Math.max(2, roundStep(MIN_RING_GAP_PX / view.pxPerNm));
  const anchor = mercator(home);
  const centre = view.pixel(anchor);
  const at = (bearing, rangeNm) =>
    view.pixelNear(mercator(destination(home, bearing, rangeNm)), anchor, centre);
  const offCentrePx = Math.hypot(centre.x - view.width / 2, centre.y - view.height / 2);
  // Generous, because the map's scale changes with latitude.
  const reachPx = Math.hypot(view.width, view.height) / 2 + offCentrePx * 0.1;
  const nearestNm = Math.max(1, Math.floor((offCentrePx - reachPx) / view.pxPerNm / stepNm)) * stepNm;
  const poleNm = (89 - Math.abs(home.latitude)) * 60;
  const farthestNm = Math.min(MAX_RING_NM, poleNm, (offCentrePx + reachPx) / view.pxPerNm);

  for (let rangeNm = nearestNm; rangeNm <= farthestNm; rangeNm += stepNm) {
    pen.use("ring");
    pen.line(...BEARINGS.map((bearing) => at(bearing, rangeNm)));
    pen.use("chart", { size: 10, alpha: 0.8 });
    const east = at(90, rangeNm);
    pen.text(`${rangeNm}`, east.x + 4, east.y);
  }
  pen.use("chart");
  pen.line({ x: centre.x - 6, y: centre.y }, { x: centre.x + 6, y: centre.y });
  pen.line({ x: centre.x, y: centre.y - 6 }, { x: centre.x, y: centre.y + 6 });
}

/** Airports come most important first; one that would crowd another is left out. */
export function drawAirports(pen, view, airports) {
  const drawn = [];
  const crowds = (a, b) => Math.abs(a.x - b.x) < 90 && Math.abs(a.y - b.y) < 60;
  pen.use("chart", { size: 10, alpha: 0.75 });
  for (const airport of airports) {
    const pixel = view.pixel(airport.place);
    if (!view.contains(pixel, 40) || drawn.some((other) => crowds(pixel, other))) continue;
    drawn.push(pixel);
    pen.circle(pixel, 3);
    pen.text(airport.code, pixel.x + 7, pixel.y + 1);
  }
}

export function drawScale(pen, view) {
  const lengthNm = roundStep(50 / view.pxPerNm);
  const [left, base] = [16.5, view.height - 16.5];
  const right = left + Math.round(lengthNm * view.pxPerNm);
  pen.use("muted");
  pen.line({ x: left, y: base - 6 }, { x: left, y: base }, { x: right, y: base }, { x: right, y: base - 6 });
  pen.text(`${lengthNm} NM`, right + 8, base - 3);
}
