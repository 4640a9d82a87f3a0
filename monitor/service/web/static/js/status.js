// The top bar, and the notice that says when the display cannot be trusted.

import { find, setText } from "./dom.js";
import { clock, count, duration } from "./format.js";

const UNSEEN = "Traffic and conflicts are not being seen.";

export function showStatus({ time_s, health }, traffic, isLive) {
  showFeed(feedOf(health, isLive));
  if (time_s != null) setText(find("#clock time"), clock(time_s));
  setText(find("#aircraft-count"), count(traffic.aircraft.size));
  for (const severity of ["warning", "caution"]) {
    showTally(severity, traffic.groups.filter(({ lead }) => lead.severity === severity).length);
  }
  if (document.body.dataset.feed !== "stale" && traffic.groups.length) {
    document.title = `(${traffic.groups.length}) Airprox`;
  }
}

export function showDisconnected(reason) {
  const detail = `${reason || "The monitor cannot be reached."} Trying again…`;
  showFeed({
    feed: "disconnected",
    label: "Offline",
    tone: "warning",
    heading: "Disconnected",
    detail,
  });
  setText(find("#clock time"), "--:--:--");
  setText(find("#aircraft-count"), "–");
  showTally("warning", null);
  showTally("caution", null);
}

function feedOf(health, isLive) {
  const stale = { feed: "stale", label: "Stale", tone: "warning" };
  if (health.status === "stalled") {
    const detail = `The last cycle ran ${duration(health.cycle_age_s)} ago. ${UNSEEN}`;
    return { ...stale, heading: "Monitor stalled", detail };
  }
  if (!isLive && health.sources.length && health.sources.every(({ state }) => state === "down")) {
    const detail = "Its alerts are under History.";
    return {
      feed: "ended",
      label: "Ended",
      tone: "caution",
      heading: "The recording has ended",
      detail,
    };
  }
  if (health.status === "stale") {
    return { ...stale, heading: "Data is stale", detail: `${silenceOf(health.sources)} ${UNSEEN}` };
  }
  if (health.status === "degraded") {
    const detail = faultsOf(health).join(" ");
    return { feed: "degraded", label: "Degraded", tone: "caution", heading: "Degraded", detail };
  }
  return isLive
    ? { feed: "live", label: "Live", tone: "good" }
    : { feed: "live", label: "Replay", tone: "info" };
}

function silenceOf(sources) {
  if (sources.every(({ state }) => state === "down")) return "No source is connected.";
  const ages = sources.map(({ age_s }) => age_s).filter((age) => age != null);
  return ages.length
    ? `No message for ${duration(Math.min(...ages))}.`
    : "No message has arrived yet.";
}

function faultsOf({ sources, mqtt, storage_error }) {
  const lost = sources.filter(({ state }) => state !== "live");
  return [
    lost.length === 1 && `${lost[0].name} is ${lost[0].state}.`,
    lost.length > 1 && `${lost.length} of ${sources.length} sources give no data.`,
    mqtt && !mqtt.connected && "The MQTT broker cannot be reached.",
    storage_error && "Writing to the disk fails.",
  ].filter(Boolean);
}

function showFeed({ feed, label, tone, heading = "", detail = "" }) {
  document.body.dataset.feed = feed;
  document.title = tone === "warning" ? `${label}: Airprox` : "Airprox";
  find("#feed").dataset.tone = find("#notice").dataset.tone = tone;
  setText(find("#feed"), label);
  find("#notice").hidden = !heading;
  setText(find("#notice strong"), heading);
  setText(find("#notice span"), detail);
}

function showTally(severity, total) {
  const tally = find(`#${severity}s`);
  tally.dataset.tone = total ? severity : "";
  setText(find("b", tally), count(total) ?? "–");
  setText(find("span", tally), total === 1 ? severity : `${severity}s`);
}
