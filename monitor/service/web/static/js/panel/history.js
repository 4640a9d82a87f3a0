// The stored events, newest first, with a search.

import { getJson } from "../api.js";
import { fill, find, html, setText, showButtons, span } from "../dom.js";
import { dayAndClock, gap, namesOf } from "../format.js";
import { KINDS, titleOf, transitionOf } from "../wording.js";

const PAGE_EVENTS = 50;
const TYPING_MS = 200;
const REFRESH_MS = 1000;

export class History {
  #section = find("#history");
  #form = find("#history form");
  #events = [];
  #cursor = null;
  #latestRequest;
  #timer = null;
  #onOpen;

  constructor(onOpen) {
    this.#onOpen = onOpen;
    const kinds = Object.entries(KINDS).map(([value, name]) => html("option", { value }, name));
    this.#form.elements.kind.append(...kinds);
    this.#form.oninput = () => this.#searchAfter(TYPING_MS);
    this.#form.onsubmit = (submission) => submission.preventDefault();
    find("#history .more").onclick = () => this.#load(this.#cursor);
  }

  search() {
    this.#load(null);
  }

  /** There may be new events. The list stays put under a user who has scrolled down it. */
  noteChange() {
    const isWatched = !this.#section.hidden && this.#section.scrollTop === 0;
    if (isWatched && this.#timer == null) this.#searchAfter(REFRESH_MS);
  }

  #searchAfter(delayMs) {
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => {
      this.#timer = null;
      this.search();
    }, delayMs);
  }

  async #load(cursor) {
    const { q, kind, day } = Object.fromEntries(new FormData(this.#form));
    const period = day ? { since: `${day}T00:00:00Z`, until: `${day}T23:59:59.999Z` } : {};
    const request = getJson("api/v1/events", { q, kind, ...period, cursor, limit: PAGE_EVENTS });
    this.#latestRequest = request;
    const page = await request.catch((error) => ({ events: [], error }));
    if (request !== this.#latestRequest) return;
    this.#events = cursor == null ? page.events : [...this.#events, ...page.events];
    this.#cursor = page.error ? cursor : page.next_cursor;
    const nothing = q || kind || day ? "No event matches." : "No events yet.";
    this.#show(
      page.error ? "The history cannot be read just now." : !this.#events.length && nothing,
    );
  }

  #show(remark) {
    const items = this.#events.map((event) => ({ key: `${event.id} ${event.seq}`, event }));
    showButtons(find("#history .rows"), items, (button, { event }) => {
      button.className = "row";
      button.dataset.tone = event.event === "cleared" ? "muted" : event.severity;
      button.onclick = () => this.#onOpen(event.id);
      fill(button, rowOf(event));
    });
    find("#history .empty").hidden = !remark;
    setText(find("#history .empty"), remark || "");
    find("#history .more").hidden = this.#cursor == null;
  }
}

function rowOf(event) {
  const title = event.event === "cleared" ? KINDS[event.kind] : titleOf(event);
  return [
    span("line", span("kind", title), span("aside", dayAndClock(event.time))),
    span(
      "line",
      span("names", namesOf(event)),
      span("aside", gap(event.horizontal_nm, event.vertical_ft)),
    ),
    span("detail", transitionOf(event)),
  ];
}
