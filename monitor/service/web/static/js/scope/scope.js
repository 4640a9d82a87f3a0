// The traffic display. Leaflet pans, zooms and shows any tiles; all else is drawn on one canvas.

import { find, html, setText } from "../dom.js";
import { followAirports } from "./airports.js";
import { drawAirports, drawRings, drawScale } from "./backdrop.js";
import { drawConflicts } from "./conflicts.js";
import { Labels, drawLabels, labelBudget } from "./labels.js";
import { followOptions, passesFilter } from "./options.js";
import { Pen } from "./pen.js";
import { View, boundsOf } from "./projection.js";
import { SelectionCard } from "./selection.js";
import { drawTargets, toTarget } from "./targets.js";

const MAP_OPTIONS = {
  center: [30, 0],
  zoom: 2,
  minZoom: 2,
  maxZoom: 15,
  zoomSnap: 0,
  zoomDelta: 0.5,
  zoomAnimation: false, // The canvas cannot follow a CSS transition.
  zoomControl: false,
  attributionControl: false,
  trackResize: false,
};
const OFF_SCREEN_MARGIN_PX = 150; // A leader or trail may reach in from this far out.
const PICK_RADIUS_PX = 18;

export class Scope {
  #map = L.map("map", MAP_OPTIONS);
  #pen = new Pen(find("#traffic"));
  #labels = new Labels();
  #card = new SelectionCard(() => this.select(null));
  #traffic;
  #options;
  #tiles;
  #receiver;
  #home; // The centre of the range rings.
  #airports = [];
  #targets = [];
  #selected = null;
  #isFrameDue = false;
  #isViewAutomatic = true; // Until the user moves the map, it widens to hold the traffic.

  constructor(traffic) {
    this.#traffic = traffic;
    followOptions(find("#options"), (options) => {
      this.#options = options;
      this.#redraw();
    });
    followAirports(this.#map, (airports) => {
      this.#airports = airports;
      this.#redraw();
    });
    new ResizeObserver(() => this.#map.invalidateSize()).observe(find("#scope"));
    this.#map.on("move zoom resize", () => this.#redraw());
    this.#listenToUser();
  }

  configure({ receiver, tiles_url, tiles_attribution }) {
    this.#receiver = receiver && { latitude: receiver[0], longitude: receiver[1] };
    if (receiver && !this.#home) this.#map.setView(receiver, 7);
    this.#home = this.#receiver ?? this.#home;
    if (tiles_url && !this.#tiles) {
      this.#tiles = L.tileLayer(tiles_url).addTo(this.#map);
      const credit = L.control.attribution({ prefix: false }).addTo(this.#map);
      credit.getContainer().append(html("span", {}, tiles_attribution));
    }
  }

  /** Call when the traffic has changed. */
  update() {
    if (this.#isViewAutomatic && this.#isTrafficOutOfView()) this.#fitTraffic();
    this.#card.show(this.#traffic.aircraft.get(this.#selected));
    this.#redraw();
  }

  select(icao24) {
    this.#selected = icao24;
    this.update();
  }

  /** Moves in on some aircraft, and the airspace around them. */
  focus(aircraft) {
    this.#isViewAutomatic = false;
    this.#map.invalidateSize();
    this.#map.fitBounds(boundsOf(aircraft), { padding: [110, 110], maxZoom: 9, animate: false });
  }

  #fitTraffic() {
    const positions = [...this.#traffic.aircraft.values()];
    if (!positions.length) return;
    const bounds = L.latLngBounds(boundsOf(positions, 0.02));
    this.#map.fitBounds(bounds, { padding: [24, 24], maxZoom: 9, animate: false });
    const { lat, lng } = bounds.getCenter();
    this.#home = this.#receiver ?? { latitude: lat, longitude: lng };
  }

  #isTrafficOutOfView() {
    const view = new View(this.#map);
    const all = [...this.#traffic.aircraft.values()];
    const outside = all.filter(({ place }) => !view.contains(view.pixel(place)));
    return !this.#home || outside.length > all.length * 0.15;
  }

  #listenToUser() {
    const map = this.#map;
    const takeOver = () => (this.#isViewAutomatic = false);
    for (const type of ["pointerdown", "wheel", "keydown"]) {
      find("#scope").addEventListener(type, takeOver, { capture: true, passive: true });
    }
    map.on("click", ({ containerPoint }) => this.select(this.#targetAt(containerPoint)?.aircraft.icao24));
    map.on("mousemove", ({ containerPoint }) => {
      map.getContainer().classList.toggle("over-target", Boolean(this.#targetAt(containerPoint)));
    });
    find("#zoom-in").onclick = () => map.zoomIn();
    find("#zoom-out").onclick = () => map.zoomOut();
    find("#fit").onclick = () => {
      this.#isViewAutomatic = true;
      this.#fitTraffic();
    };
    const field = find("#find input");
    field.oninput = () => field.setCustomValidity("");
    find("#find").onsubmit = (submission) => {
      submission.preventDefault();
      if (field.value.trim()) this.#search(field);
    };
  }

  #search(field) {
    const found = this.#traffic.search(field.value);
    field.setCustomValidity(found ? "" : "No such aircraft is being tracked.");
    if (!field.reportValidity()) return;
    this.focus([found]);
    this.select(found.icao24);
  }

  #targetAt({ x, y }) {
    const distance = ({ pixel }) => Math.hypot(pixel.x - x, pixel.y - y);
    const holds = (box) => x > box.x && x < box.x + box.width && y > box.y && y < box.y + box.height;
    const near = this.#targets.filter((target) => distance(target) < PICK_RADIUS_PX);
    const labelled = this.#targets.find(({ label }) => label && holds(label.box));
    return labelled ?? near.sort((a, b) => distance(a) - distance(b))[0];
  }

  #redraw() {
    if (this.#isFrameDue) return;
    this.#isFrameDue = true;
    requestAnimationFrame(() => {
      this.#isFrameDue = false;
      this.#draw(this.#pen, new View(this.#map), this.#options);
    });
  }

  #draw(pen, view, options) {
    this.#targets = this.#shownAircraft()
      .map((aircraft) => toTarget(aircraft, view.pixel(aircraft.place), aircraft.icao24 === this.#selected))
      .filter(({ pixel }) => view.contains(pixel, OFF_SCREEN_MARGIN_PX));
    const isCrowded = this.#targets.length > 3 * labelBudget(view);
    this.#labels.place(pen, view, this.#targets, coveredByControls(view), options.labels);
    pen.clear(view);
    if (this.#home) drawRings(pen, view, this.#home);
    if (options.airports) drawAirports(pen, view, this.#airports);
    drawTargets(pen, view, this.#targets, options, isCrowded);
    drawConflicts(pen, view, this.#traffic);
    drawLabels(pen, this.#targets);
    drawScale(pen, view);
  }

  /** Applies the filter, and says how many airborne aircraft it hides. */
  #shownAircraft() {
    const all = [...this.#traffic.aircraft.values()];
    const isShown = (aircraft) =>
      aircraft.severity || aircraft.icao24 === this.#selected || passesFilter(aircraft, this.#options);
    const hidden = all.filter((aircraft) => !aircraft.on_ground && !isShown(aircraft)).length;
    find("#filtered").hidden = !hidden;
    setText(find("#filtered"), `${hidden} hidden by the level filter`);
    return all.filter(isShown);
  }
}

function coveredByControls(view) {
  const controls = ["#find", "#tools", "#selection", "#filtered"].map((selector) => {
    const { offsetLeft: x, offsetTop: y, offsetWidth: width, offsetHeight: height } = find(selector);
    return { x, y, width, height };
  });
  const scale = { x: 0, y: view.height - 30, width: 200, height: 30 };
  return [...controls, scale];
}
