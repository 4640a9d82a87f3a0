// Joins each pair in an alert, and shows where the two will be at their closest.

import { placeAfter } from "../traffic.js";
import { TAKEN } from "./occupancy.js";

export function drawConflicts(pen, view, grid, traffic) {
  for (const { lead, measured } of [...traffic.groups].reverse()) {
    const [first, second] = lead.aircraft.map(({ icao24 }) => traffic.aircraft.get(icao24));
    if (!first || !second) continue;
    const anchor = view.pixel(first.place);
    const at = (place) => view.pixelNear(place, first.place, anchor);
    const now = [anchor, at(second.place)];
    pen.use(lead.severity, { width: 1.6 });
    pen.line(...now);
    grid.claimLine(...now, TAKEN);
    if (!(measured.time_to_cpa_s > 0)) continue;

    const closest = [first, second].map((aircraft) =>
      at(placeAfter(aircraft, measured.time_to_cpa_s)),
    );
    pen.use(lead.severity, { alpha: 0.6, dash: [3, 4] });
    closest.forEach((pixel, index) => {
      pen.line(now[index], pixel);
      grid.claimLine(now[index], pixel, TAKEN);
    });
    pen.use(lead.severity, { alpha: 0.8 });
    closest.forEach((pixel) => pen.circle(pixel, 2.5));
  }
}
