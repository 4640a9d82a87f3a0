// Works out, from an alert's history, the facts that the encounter's views share.

import { epochSeconds } from "../format.js";

export const TRACK_TONES = ["first", "second"];
const SEVERITIES = ["info", "caution", "warning"];

/** `live` is the alert with this cycle's values, if it is open. */
export function caseOf({ events, tracks, separation }, live, pointedS) {
  const [raised, last] = [events[0], events.at(-1)];
  const isOver = last.event === "cleared";
  const isLive = !isOver && live != null;
  const latest = isLive ? live : last;
  const rank = ({ severity }) => SEVERITIES.indexOf(severity);
  const opened = events.filter(({ event }) => event !== "cleared");
  const peak = opened.reduce(
    (worst, event) => (rank(event) >= rank(worst) ? event : worst),
    raised,
  );
  const times = tracks.flatMap((track) => track.time_s);
  const [startS, endS] = [Math.min(...times), Math.max(...times)];
  const closest = closestOf(separation);
  const restingS = isOver && closest ? closest.time_s : endS;
  return {
    events,
    raised,
    latest,
    peak,
    isOver,
    isLive,
    // In the order of the tracks. An advisory may name its second aircraft only later.
    aircraft: raised.aircraft.map(
      (one) => latest.aircraft.find(({ icao24 }) => icao24 === one.icao24) ?? one,
    ),
    tracks,
    separation,
    closest,
    hasTracks: times.length > 0,
    startS,
    endS,
    cursorS: Math.max(startS, Math.min(endS, pointedS ?? restingS)),
    // When the monitor expects the closest point, if that is still to come.
    closestAheadS:
      isLive && latest.time_to_cpa_s > 0 ? epochSeconds(latest.time) + latest.time_to_cpa_s : null,
  };
}

/** The row of a table of columns that is nearest to a time; null if there are none. */
export function rowAt(columns, timeS) {
  return leastRow(
    columns,
    columns.time_s.map((each) => Math.abs(each - timeS)),
  );
}

function closestOf(separation) {
  return separation && leastRow(separation, separation.horizontal_nm);
}

function leastRow(columns, scores) {
  if (!scores.length) return null;
  const index = scores.indexOf(Math.min(...scores));
  return Object.fromEntries(Object.entries(columns).map(([name, values]) => [name, values[index]]));
}
