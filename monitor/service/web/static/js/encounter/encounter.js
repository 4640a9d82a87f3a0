// The encounter of one alert. Its id is in the page's address, so the view can be linked to.

import { getJson } from "../api.js";
import { fill, find, html, setText, showButtons, span } from "../dom.js";
import { dayAndClock, nameOf } from "../format.js";
import { groupKey } from "../traffic.js";
import { titleOf } from "../wording.js";
import { TRACK_TONES, caseOf } from "./case.js";
import { drawPlan } from "./plan.js";
import { drawProfiles, layOutProfiles } from "./profiles.js";
import { explanationOf } from "./why.js";

const REFRESH_MS = 2500;

export class Encounter {
  /** The alert that is shown, or null. */
  id = null;
  #section = find("#encounter");
  #traffic;
  #camera;
  #engine; // The monitor's settings, whose thresholds explain an alert.
  #stored = null; // The alert's events, tracks and separation, as last fetched.
  #pointedS = null; // The time under the pointer.
  #timer;
  #opener;

  constructor(traffic, camera) {
    this.#traffic = traffic;
    this.#camera = camera;
    find(".close", this.#section).onclick = () => this.close();
    addEventListener("keydown", ({ key }) => key === "Escape" && this.close());
    addEventListener("hashchange", () => this.#followAddress());
    new ResizeObserver(() => this.update()).observe(this.#section);
    this.#followAddress();
  }

  configure(engine) {
    this.#engine = engine;
  }

  open(id) {
    if (this.id == null) this.#opener = document.activeElement;
    location.hash = new URLSearchParams({ alert: id });
  }

  close() {
    if (this.id == null) return;
    history.replaceState(null, "", location.pathname);
    this.#followAddress();
    this.#opener?.focus();
  }

  noteEvent(event) {
    if (event.id === this.id) this.#load();
  }

  update() {
    if (!this.#stored) return;
    const ownKey = groupKey(this.#stored.events.at(-1));
    const related = this.#traffic.groups.find(({ key }) => key === ownKey)?.alerts ?? [];
    const shown = caseOf(
      this.#stored,
      related.find(({ id }) => id === this.id),
      this.#pointedS,
    );
    this.#showHeading(
      shown,
      related.filter(({ id }) => id !== this.id),
    );
    fill(find("#why"), explanationOf(shown, this.#engine));
    layOutProfiles(shown);
    drawPlan(shown);
    drawProfiles(shown, (timeS) => {
      this.#pointedS = timeS;
      this.update();
    });
  }

  #followAddress() {
    this.id = new URLSearchParams(location.hash.slice(1)).get("alert");
    this.#stored = this.#pointedS = null;
    this.#section.hidden = this.id == null;
    if (this.id == null) return this.#camera.lookBack();
    this.#showRemark("Loading…");
    this.#section.focus();
    return this.#load();
  }

  async #load() {
    const id = this.id;
    if (id == null) return;
    const stored = await getJson("page/encounter", { id }).catch(() => null);
    if (id !== this.id) return;
    if (stored) this.#accept(stored);
    else if (!this.#stored) this.#showRemark("This alert cannot be found in the history.");
    clearTimeout(this.#timer);
    const isOver = this.#stored?.events.at(-1).event === "cleared";
    if (!isOver) this.#timer = setTimeout(() => this.#load(), REFRESH_MS);
  }

  #accept(stored) {
    const isFirst = !this.#stored;
    this.#stored = stored;
    this.#showRemark(null);
    this.update();
    const last = stored.events.at(-1);
    const flying = last.aircraft
      .map(({ icao24 }) => this.#traffic.aircraft.get(icao24))
      .filter(Boolean);
    if (isFirst && last.event !== "cleared" && flying.length) this.#camera.lookAt(flying);
  }

  #showRemark(text) {
    find(".views", this.#section).hidden = Boolean(text);
    find(".empty", this.#section).hidden = !text;
    if (!text) return;
    setText(find(".empty", this.#section), text);
    fill(find("h2", this.#section), "Encounter");
    fill(find(".related", this.#section));
    this.#section.dataset.tone = "muted";
  }

  #showHeading({ raised, latest, peak, isOver, isLive, aircraft }, related) {
    const headline = isOver ? peak : latest;
    const names = aircraft.map((one, index) =>
      html("span", { class: "names", "data-tone": TRACK_TONES[index] }, nameOf(one)),
    );
    const state = isOver ? "Cleared" : isLive ? "Active" : "Open when last heard of";
    const when = `${state} · raised ${dayAndClock(raised.time)} UTC`;
    this.#section.dataset.tone = isOver ? "muted" : headline.severity;
    fill(
      find("h2", this.#section),
      span("kind", titleOf(headline)),
      names,
      html("small", {}, when),
    );
    const chips = related.map((alert) => ({ key: alert.id, alert }));
    showButtons(find(".related", this.#section), chips, (button, { alert }) => {
      button.className = "chip";
      button.dataset.tone = alert.severity;
      button.onclick = () => this.open(alert.id);
      setText(button, titleOf(alert));
    });
  }
}
