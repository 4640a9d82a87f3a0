// An encounter in words: how close it came, its alerts in order, why one fired, and the data.

import { fill, html, showButtons } from "../dom.js";
import { clock, epochSeconds } from "../format.js";
import { KINDS, clearanceOf, titleOf } from "../wording.js";
import { explanationOf } from "./why.js";

export class Story {
  #outcome = html("div", { class: "outcome" });
  #heading = html("h3", {}, "Alerts");
  #steps = html("div", { class: "steps" });
  #why = html("div", { class: "rule" });
  #data = html("ul", {});
  #onChoose;

  /** `onChoose` is given the alert and the time of an event that the user clicks on. */
  constructor(article, onChoose) {
    this.#onChoose = onChoose;
    const isOpen = document.body.matches(".saved") ? "" : null;
    const data = html(
      "details",
      { open: isOpen },
      html("summary", {}, "Sources and limits of the data"),
      this.#data,
    );
    fill(article, this.#outcome, this.#why, this.#heading, this.#steps, data);
  }

  show(shown) {
    fill(
      this.#outcome,
      shown.outcome.map((sentence) => html("p", {}, sentence)),
    );
    this.#heading.hidden = this.#why.hidden = !shown.focus;
    const steps = shown.events.map((event) => ({ key: `${event.id} ${event.seq}`, event }));
    showButtons(this.#steps, steps, (button, { event }) => {
      const timeS = epochSeconds(event.time);
      const isCleared = event.event === "cleared";
      button.dataset.tone = isCleared ? "muted" : event.severity;
      button.className = timeS > (shown.nowS ?? Infinity) ? "later" : "";
      button.setAttribute("aria-current", event.id === shown.focus.id);
      button.onclick = () => this.#onChoose(event.id, timeS);
      fill(
        button,
        html("time", {}, clock(timeS)),
        isCleared ? `${KINDS[event.kind]} ${clearanceOf(event)}` : titleOf(event),
      );
    });
    fill(this.#why, shown.focus && explanationOf(shown.focus, shown.engine));
    fill(
      this.#data,
      shown.limits.map((sentence) => html("li", {}, sentence)),
    );
  }
}
