// Aircraft symbols, trails and velocity leaders. A target is an aircraft as one frame shows it.

import { placeAfter } from "../traffic.js";
import { MARKED } from "./occupancy.js";

// Missing a position for this long is more than a slow feed: the symbol is an extrapolation.
const COASTING_S = 15;

// In a crowd, aircraft that are in no alert are drawn smaller and fainter.
const NORMAL = { sidePx: 6, trailGapPx: 3, trailAlpha: 0.4, leaderAlpha: 0.8, symbolAlpha: 1 };
const FAINT = { sidePx: 3, trailGapPx: 9, trailAlpha: 0.25, leaderAlpha: 0.45, symbolAlpha: 0.85 };

export function toTarget(aircraft, pixel, isSelected) {
  const isCoasting = aircraft.position_age_s > COASTING_S;
  const plainTone = isCoasting || aircraft.on_ground ? "coasting" : "traffic";
  const tone = aircraft.severity ?? (isSelected ? "selected" : plainTone);
  return {
    aircraft,
    pixel,
    tone,
    isCoasting,
    isSelected,
    standsOut: tone !== plainTone,
    label: null,
  };
}

/** The targets of each colour, least urgent first, so that an alert is painted on top. */
export function byTone(targets) {
  return ["coasting", "traffic", "selected", "info", "caution", "warning"]
    .map((tone) => [tone, targets.filter((target) => target.tone === tone)])
    .filter(([, members]) => members.length);
}

export function drawTargets(pen, view, grid, targets, options, isCrowded) {
  for (const [tone, members] of byTone(targets)) {
    const style = isCrowded && !members[0].standsOut ? FAINT : NORMAL;
    pen.use(tone, { alpha: style.trailAlpha });
    if (options.trails) members.forEach((target) => drawTrail(pen, view, target, style.trailGapPx));
    pen.use(tone, { alpha: style.leaderAlpha });
    if (options.leader_s) {
      const leaders = members.map((target) => leaderOf(view, target, options.leader_s));
      pen.lines(leaders);
      if (style === NORMAL) leaders.forEach(([from, to]) => grid.claimLine(from, to, MARKED));
    }
    pen.use(tone, { alpha: style.symbolAlpha, width: 1.3 });
    members.forEach((target) => drawSymbol(pen, target, style.sidePx));
  }
}

function drawTrail(pen, view, { aircraft, pixel }, gapPx) {
  let last = pixel;
  for (let index = aircraft.trail.length - 1; index >= 0; index--) {
    const dot = view.pixelNear(aircraft.trail[index], aircraft.place, pixel);
    if ((dot.x - last.x) ** 2 + (dot.y - last.y) ** 2 < gapPx ** 2) continue;
    pen.square(dot, 2);
    last = dot;
  }
}

/** The tip is kept with the aircraft, because a drag draws the same picture many times. */
function leaderOf(view, { aircraft, pixel }, seconds) {
  if (aircraft.leader?.seconds !== seconds)
    aircraft.leader = { seconds, tip: placeAfter(aircraft, seconds) };
  return [pixel, view.pixelNear(aircraft.leader.tip, aircraft.place, pixel)];
}

function drawSymbol(pen, { aircraft, pixel, isCoasting, isSelected }, side) {
  if (isCoasting) pen.context.strokeRect(pixel.x - side / 2, pixel.y - side / 2, side, side);
  else pen.square(pixel, aircraft.on_ground ? 3 : side);
  if (aircraft.severity) pen.circle(pixel, 8);
  if (isSelected) pen.circle(pixel, 12);
}
