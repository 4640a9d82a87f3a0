// The card with everything known about the selected aircraft.

import { facts, fill, find, html } from "../dom.js";
import { degrees, duration, fpm, ft, kt, nameOf } from "../format.js";

const SOURCES = { adsb: "ADS-B", adsr: "ADS-R", tisb: "TIS-B", mlat: "MLAT", mode_s: "Mode S" };

export class SelectionCard {
  #card = find("#selection");
  #body = html("div", {});

  constructor(onClose) {
    const close = html("button", { type: "button", class: "close", "aria-label": "Close" }, "×");
    close.onclick = onClose;
    this.#card.append(this.#body, close);
  }

  show(aircraft) {
    this.#card.hidden = !aircraft;
    if (!aircraft) return;
    const details = facts([
      ["Address", aircraft.icao24],
      ["Squawk", aircraft.squawk],
      ["Altitude", aircraft.on_ground ? "on the ground" : ft(aircraft.altitude_ft)],
      ["Selected", ft(aircraft.selected_altitude_ft)],
      ["Vertical rate", fpm(aircraft.vertical_rate_fpm)],
      ["Ground speed", kt(aircraft.ground_speed_kt)],
      ["Track", degrees(aircraft.track_deg)],
      ["Source", SOURCES[aircraft.source] ?? aircraft.source],
      ["Position age", duration(aircraft.position_age_s)],
    ]);
    fill(this.#body, html("p", { class: "names" }, nameOf(aircraft)), details);
  }
}
