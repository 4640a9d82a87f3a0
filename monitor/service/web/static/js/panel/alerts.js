// The active alerts: one row for each pair or lone aircraft, most urgent first.

import { fill, find, html, setText, showButtons, span } from "../dom.js";
import { ft, minutesAndSeconds, namesOf, nm, percent } from "../format.js";
import { titleOf } from "../wording.js";
import { showBadge } from "./tabs.js";

const MAX_ROWS = 100;

export class AlertList {
  #traffic;
  #onOpen;

  constructor(traffic, onOpen) {
    this.#traffic = traffic;
    this.#onOpen = onOpen;
  }

  /** `status` is the monitor's, or undefined while it cannot be reached. */
  update(status) {
    const { groups } = this.#traffic;
    showButtons(find("#alerts .rows"), groups.slice(0, MAX_ROWS), (button, group) => {
      button.className = "row alert";
      button.dataset.tone = group.lead.severity;
      button.onclick = () => this.#onOpen(group.lead.id);
      fill(button, rowOf(group));
    });
    showBadge(find("#alert-count"), groups.length, groups[0]?.lead.severity);
    showRemark(groups.length, status === "ok" || status === "degraded");
  }
}

function showRemark(total, isWatching) {
  const remark = find("#alerts .empty");
  remark.hidden = total > 0 && total <= MAX_ROWS;
  const [tone, heading, detail] = remarkOf(total, isWatching);
  remark.dataset.tone = tone;
  setText(find("strong", remark), heading);
  setText(find("span", remark), detail);
}

function remarkOf(total, isWatching) {
  if (total) return ["muted", `${total - MAX_ROWS} more`, "They are less urgent than those above."];
  if (isWatching) return ["good", "No active alerts", "Past alerts are under History."];
  return ["warning", "Alerts unknown", "Without data, an empty list does not mean a clear sky."];
}

function rowOf({ lead, alerts }) {
  const isAhead = lead.time_to_loss_s > 0;
  const others = alerts.slice(1).map(chipOf);
  return [
    span("line", span("kind", titleOf(lead)), span("aside", isAhead ? "to loss" : lead.region)),
    span("line", span("names", namesOf(lead)), isAhead && span("countdown", minutesAndSeconds(lead.time_to_loss_s))),
    lead.advisory && span("advisory", lead.advisory),
    lead.horizontal_nm == null ? span("detail", lead.summary) : measuresOf(lead),
    others.length > 0 && span("chips", others),
  ];
}

const chipOf = (alert) => html("span", { class: "chip", "data-tone": alert.severity }, titleOf(alert));

function measuresOf(alert) {
  const measure = (name, ...values) =>
    html("span", {}, html("small", {}, name), values.filter(Boolean).join(" · ") || "–");
  const isClosing = alert.time_to_cpa_s > 0;
  return span(
    "measures",
    measure("Now", nm(alert.horizontal_nm), ft(alert.vertical_ft)),
    isClosing
      ? measure(`Closest in ${minutesAndSeconds(alert.time_to_cpa_s)}`, nm(alert.predicted_horizontal_nm), ft(alert.predicted_vertical_ft))
      : measure("Closest", alert.time_to_cpa_s === 0 && "passed"),
    measure("Probability", percent(alert.p_conflict)),
  );
}
