// Joins each pair in an alert, and shows their paths to the closest point.

import { followsTurns, legsAhead } from "../paths.js";
import { TAKEN } from "./occupancy.js";
import { destination, mercator } from "./projection.js";

const MAX_AHEAD_S = 300; // A slow overtake may be closest only half an hour on.
const EDGE_PX = 12;
const SHORTENINGS = Array.from({ length: 10 }, (_, step) => 1 - step / 10);

/** The positions through which an aircraft in an alert is expected to fly. */
export function positionsAhead(aircraft, alert, share = 1) {
  const seconds = share * Math.min(alert.time_to_cpa_s ?? 0, MAX_AHEAD_S);
  const positions = [aircraft];
  for (const leg of seconds > 0 ? legsAhead(aircraft, seconds, followsTurns(alert)) : []) {
    positions.push(destination(positions.at(-1), leg.bearingDeg, leg.distanceNm));
  }
  return positions;
}

export function drawConflicts(pen, view, grid, traffic) {
  for (const { lead, measured } of [...traffic.groups].reverse()) {
    const pair = traffic.aircraftOf(lead);
    if (pair.length < 2) continue;
    const anchor = view.pixel(pair[0].place);
    const at = (position) => view.pixelNear(mercator(position), pair[0].place, anchor);
    pen.use(lead.severity, { width: 1.6 });
    pen.line(...pair.map(at));
    grid.claimLine(...pair.map(at), TAKEN);
    if (!(measured.time_to_cpa_s > 0)) continue;

    const pathsTo = (share) => pair.map((one) => positionsAhead(one, measured, share).map(at));
    const fits = (path) => view.contains(path.at(-1), -EDGE_PX) || !view.contains(path[0]);
    const share = SHORTENINGS.find((each) => pathsTo(each).every(fits)) ?? 0;
    for (const path of pathsTo(share)) {
      pen.use(lead.severity, { alpha: 0.7, dash: [3, 4] });
      pen.line(...path);
      grid.claimLine(path[0], path.at(-1), TAKEN);
      pen.use(lead.severity, { alpha: 0.8 });
      if (share === 1 && measured.time_to_cpa_s <= MAX_AHEAD_S) pen.circle(path.at(-1), 2.5);
    }
  }
}
