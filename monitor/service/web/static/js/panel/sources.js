// The health of each source, of the broker and of the disk.

import { fill, find, html, measure, span } from "../dom.js";
import { count, duration } from "../format.js";
import { showBadge } from "./tabs.js";

const TONES = { live: "good", silent: "caution", down: "warning" };
const RATE_WINDOW_MS = 5000;

/** Recent message totals by source name, from which the rates come. */
const totals = new Map();

/** `health` is null while the monitor cannot be reached. */
export function showSources(health) {
  if (!health) {
    totals.clear();
    fill(
      find("#sources"),
      html("p", { class: "empty" }, "Unknown while the monitor cannot be reached."),
    );
    showBadge(find("#fault-count"), 0, "muted");
    return;
  }
  const sources = health.sources.map(sourceRow);
  const outputs = [brokerRow(health.mqtt), storageRow(health.storage_error)];
  fill(find("#sources"), html("h3", {}, "Sources"), sources, html("h3", {}, "Outputs"), outputs);
  const faults = [...sources, ...outputs].filter(
    ({ dataset }) => !["good", "muted"].includes(dataset.tone),
  );
  showBadge(
    find("#fault-count"),
    faults.length,
    health.status === "degraded" ? "caution" : "warning",
  );
}

function row(name, state, tone, ...details) {
  return html(
    "div",
    { class: "row", "data-tone": tone },
    span("line", span("names", name), span("kind", state)),
    details,
  );
}

function sourceRow(source) {
  const measures = span(
    "measures",
    measure("Messages/s", count(rateOf(source))),
    measure("Last heard", source.age_s == null ? "never" : `${duration(source.age_s)} ago`),
    measure("Reconnections", count(source.reconnects)),
  );
  const error = source.error && span("detail", source.error);
  return row(source.name, source.state, TONES[source.state], measures, error);
}

function rateOf({ name, messages }) {
  const nowMs = performance.now();
  const recent = (totals.get(name) ?? []).filter(({ atMs }) => nowMs - atMs < RATE_WINDOW_MS);
  totals.set(name, [...recent, { atMs: nowMs, messages }]);
  return recent.length ? ((messages - recent[0].messages) * 1000) / (nowMs - recent[0].atMs) : null;
}

function brokerRow(mqtt) {
  if (!mqtt) return row("MQTT broker", "not set", "muted");
  const details = [mqtt.backlog && `Events waiting: ${count(mqtt.backlog)}`, mqtt.error];
  const [state, tone] = mqtt.connected ? ["connected", "good"] : ["down", "warning"];
  return row(
    "MQTT broker",
    state,
    tone,
    details.map((text) => text && span("detail", text)),
  );
}

function storageRow(error) {
  return error
    ? row("Storage", "failing", "warning", span("detail", error))
    : row("Storage", "working", "good");
}
