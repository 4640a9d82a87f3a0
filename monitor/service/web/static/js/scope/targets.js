// Aircraft symbols, trails and velocity leaders. A target is { aircraft, pixel, tone, ... }.

import { placeAfter } from "../traffic.js";

// Missing a position for this long is more than a slow feed: the symbol is an extrapolation.
const COASTING_S = 15;
const MIN_TRAIL_GAP_PX = 3;

export function toTarget(aircraft, pixel, isSelected) {
  const isCoasting = aircraft.position_age_s > COASTING_S;
  const plainTone = isCoasting || aircraft.on_ground ? "coasting" : "traffic";
  const tone = aircraft.severity ?? (isSelected ? "selected" : plainTone);
  return { aircraft, pixel, tone, isCoasting, isSelected, standsOut: tone !== plainTone };
}

/** The targets of each colour, least urgent first, so that an alert is painted on top. */
export function byTone(targets) {
  return ["coasting", "traffic", "selected", "info", "caution", "warning"]
    .map((tone) => [tone, targets.filter((target) => target.tone === tone)])
    .filter(([, members]) => members.length);
}

export function drawTargets(pen, view, targets, options, isCrowded) {
  for (const [tone, members] of byTone(targets)) {
    const isFaint = isCrowded && !members[0].standsOut;
    pen.use(tone, { alpha: isFaint ? 0.25 : 0.4 });
    if (options.trails) members.forEach((target) => drawTrail(pen, view, target));
    pen.use(tone, { alpha: isFaint ? 0.45 : 0.8 });
    if (options.leader_s) members.forEach((target) => drawLeader(pen, view, target, options.leader_s));
    pen.use(tone, { alpha: isFaint ? 0.8 : 1, width: 1.3 });
    members.forEach((target) => drawSymbol(pen, target, isFaint ? 4 : 6));
  }
}

function drawTrail(pen, view, { aircraft, pixel }) {
  let last = pixel;
  for (let index = aircraft.trail.length - 1; index >= 0; index--) {
    const dot = view.pixelNear(aircraft.trail[index], aircraft.place, pixel);
    if (Math.hypot(dot.x - last.x, dot.y - last.y) < MIN_TRAIL_GAP_PX) continue;
    pen.square(dot, 2);
    last = dot;
  }
}

function drawLeader(pen, view, { aircraft, pixel }, seconds) {
  pen.line(pixel, view.pixelNear(placeAfter(aircraft, seconds), aircraft.place, pixel));
}

function drawSymbol(pen, { aircraft, pixel, isCoasting, isSelected }, side) {
  if (isCoasting) pen.context.strokeRect(pixel.x - side / 2, pixel.y - side / 2, side, side);
  else pen.square(pixel, aircraft.on_ground ? 3 : side);
  if (aircraft.severity) pen.circle(pixel, 8);
  if (isSelected) pen.circle(pixel, 12);
}
