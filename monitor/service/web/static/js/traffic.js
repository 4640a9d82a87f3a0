// What the page knows of the sky: aircraft, their trails, and the alerts grouped by aircraft.

import { destination, mercator } from "./scope/projection.js";

const TRAIL_STEP_S = 8; // The same as the server's samples, which start each trail.
const TRAIL_POINTS = 10;

export class Traffic {
  aircraft = new Map();
  /** One for each pair or lone aircraft, most urgent first: { key, alerts, lead, measured }. */
  groups = [];
  #trails = new Map();
  #sampledS = -Infinity;

  startTrails(samples) {
    this.#trails.clear();
    for (const sample of samples) {
      this.#sample(sample.time_s, rowsOf(sample.aircraft).map(placed));
    }
  }

  update(picture) {
    const rows = rowsOf(picture.aircraft).map(placed);
    this.aircraft = new Map(rows.map((row) => [row.icao24, row]));
    this.groups = grouped(picture.alerts);
    if (Math.abs(picture.time_s - this.#sampledS) >= TRAIL_STEP_S)
      this.#sample(picture.time_s, rows);
    for (const row of rows) row.trail = this.#trails.get(row.icao24) ?? [];
    for (const { lead } of this.groups) {
      for (const { icao24 } of lead.aircraft) {
        const row = this.aircraft.get(icao24);
        if (row) row.severity ??= lead.severity;
      }
    }
  }

  clear() {
    this.aircraft = new Map();
    this.groups = [];
  }

  /** The best match for a callsign, address or squawk. */
  search(text) {
    const wanted = text.trim().toLowerCase();
    const rows = [...this.aircraft.values()];
    const names = (row) => [row.callsign?.toLowerCase(), row.icao24, row.squawk];
    return (
      rows.find((row) => names(row).includes(wanted)) ??
      rows.find((row) => names(row).some((name) => name?.includes(wanted)))
    );
  }

  #sample(timeS, rows) {
    const extended = ({ icao24, place }) => [
      icao24,
      [...(this.#trails.get(icao24) ?? []), place].slice(-TRAIL_POINTS),
    ];
    this.#trails = new Map(rows.map(extended));
    this.#sampledS = timeS;
  }
}

export const groupKey = (event) => event.aircraft.map(({ icao24 }) => icao24).join();

/** Where an aircraft will be on the map if it flies straight on. */
export function placeAfter(aircraft, seconds) {
  const distanceNm = ((aircraft.ground_speed_kt ?? 0) * seconds) / 3600;
  return mercator(destination(aircraft, aircraft.track_deg ?? 0, distanceNm));
}

function rowsOf(columns) {
  const names = Object.keys(columns);
  return columns.icao24.map((_, index) => {
    const row = {};
    for (const name of names) row[name] = columns[name][index];
    return row;
  });
}

function placed(row) {
  row.place = mercator(row);
  return row;
}

function grouped(alerts) {
  const groups = new Map();
  for (const alert of alerts) {
    const key = groupKey(alert);
    if (!groups.has(key)) groups.set(key, { key, alerts: [], lead: alert });
    groups.get(key).alerts.push(alert);
  }
  for (const group of groups.values()) {
    // A resolution advisory carries no prediction, nor does an alert that is about to clear.
    group.measured = group.alerts.find((alert) => alert.time_to_cpa_s != null) ?? group.lead;
  }
  return [...groups.values()];
}
