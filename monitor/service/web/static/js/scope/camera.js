// Where the map looks. It follows the traffic until the user moves it.

import { find } from "../dom.js";
import { View, boundsOf, wrapped } from "./projection.js";

const OUTLIER_SHARE = 0.02; // On each side, so that one distant aircraft does not set the scale.
const TOLERATED_OUTSIDE_SHARE = 0.15;
const CLOSE_ZOOM = 9;

export class Camera {
  /** The centre of the range rings: the receiver, or else the middle of the traffic. */
  home = null;
  #map;
  #traffic;
  #hasReceiver = false;
  #isFollowing = true;
  #before = null; // The view to return to after a close look.

  constructor(map, traffic) {
    this.#map = map;
    this.#traffic = traffic;
    for (const type of ["pointerdown", "wheel", "keydown"]) {
      find("#scope").addEventListener(type, () => this.#handOver(), {
        capture: true,
        passive: true,
      });
    }
    find("#zoom-in").onclick = () => map.zoomIn();
    find("#zoom-out").onclick = () => map.zoomOut();
    find("#fit").onclick = () => {
      this.#isFollowing = true;
      this.#fitTraffic();
    };
    new ResizeObserver(() => map.invalidateSize()).observe(find("#scope"));
  }

  setReceiver([latitude, longitude]) {
    if (!this.home) this.#map.setView([latitude, longitude], 8);
    this.home = { latitude, longitude };
    this.#hasReceiver = true;
  }

  follow() {
    if (this.#isFollowing && this.#isMissingTraffic()) this.#fitTraffic();
  }

  lookAt(aircraft) {
    const map = this.#map;
    this.#before ??= {
      centre: map.getCenter(),
      zoom: map.getZoom(),
      wasFollowing: this.#isFollowing,
    };
    this.#isFollowing = false;
    this.#fit(L.latLngBounds(boundsOf(aircraft)).pad(0.4));
  }

  lookBack() {
    if (!this.#before) return;
    this.#map.invalidateSize();
    this.#map.setView(this.#before.centre, this.#before.zoom, { animate: false });
    this.#isFollowing = this.#before.wasFollowing;
    this.#before = null;
  }

  #handOver() {
    this.#isFollowing = false;
    this.#before = null;
  }

  #isMissingTraffic() {
    const view = new View(this.#map);
    const all = [...this.#traffic.aircraft.values()];
    const outside = all.filter(({ place }) => !view.contains(view.pixel(place)));
    const isTooMany = outside.length > all.length * TOLERATED_OUTSIDE_SHARE;
    return !this.home || isTooMany || outside.some(({ severity }) => severity);
  }

  #fitTraffic() {
    const all = [...this.#traffic.aircraft.values()];
    if (!all.length) return;
    const bounds = L.latLngBounds(boundsOf(all, OUTLIER_SHARE));
    const { lat, lng } = bounds.getCenter();
    for (const { latitude, longitude } of all.filter(({ severity }) => severity)) {
      bounds.extend([latitude, lng + wrapped(longitude - lng, 360)]);
    }
    this.#fit(bounds.pad(0.06));
    if (!this.#hasReceiver) this.home = { latitude: lat, longitude: lng };
  }

  #fit(bounds) {
    this.#map.invalidateSize();
    this.#map.fitBounds(bounds, { padding: [24, 24], maxZoom: CLOSE_ZOOM, animate: false });
  }
}
