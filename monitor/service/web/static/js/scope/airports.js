// Fetches the airports of the area in view.

import { getJson } from "../api.js";
import { mercator } from "./projection.js";

const SETTLE_MS = 200;

export function followAirports(map, onAirports) {
  let timer;
  let latest;
  async function load() {
    const area = (latest = map.getBounds().pad(0.25));
    const box = [area.getSouth(), area.getWest(), area.getNorth(), area.getEast()];
    // A failure means that the monitor is gone, which the notice already says.
    const found = await getJson("page/airports", { box: box.join() }).catch(() => null);
    if (found && area === latest) {
      onAirports(
        found.airports.map((airport) => ({ code: airport.code, place: mercator(airport) })),
      );
    }
  }
  map.on("moveend", () => {
    clearTimeout(timer);
    timer = setTimeout(load, SETTLE_MS);
  });
}
