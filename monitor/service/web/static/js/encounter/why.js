// Why an alert fired: the rule in words, the figures beside their limits, and what happened next.

import { html } from "../dom.js";
import { clock, epochSeconds, ft, minutesAndSeconds, nm, percent } from "../format.js";
import { titleOf, transitionOf } from "../wording.js";

const within = (event) => `${nm(event.required_horizontal_nm)} and ${ft(event.required_vertical_ft)}`;

const RULES = {
  conflict: (event) =>
    event.level === "current"
      ? `The pair was inside ${within(event)} at once.`
      : `On their predicted paths, the pair would come inside ${within(event)} at once.`,
  separation: (event) => `The pair was inside both separation minima, ${within(event)}.`,
  probability: (event, { probability }) =>
    `The chance of coming inside ${within(event)} within ${minutesAndSeconds(probability.lookahead_s)}` +
    ` reached ${percent(probability.likely)}.`,
  well_clear: ({ level }, { well_clear }) => {
    const { distance_nm, height_ft, tau_s, alert_s } = well_clear[level];
    const when = level === "lost" ? "was inside" : `was within ${alert_s} s of entering`;
    const volume = `${nm(distance_nm)}, ${ft(height_ft)} and ${tau_s} s of modified tau`;
    return `The pair ${when} the Well Clear volume (en route: ${volume}).`;
  },
  acas_ra: () => "The aircraft’s own collision avoidance system broadcast a resolution advisory.",
  emergency: () => "The aircraft broadcast an emergency squawk or status.",
};

/** Each row is a name, how to write it, and the field of an event. */
const FIGURES = [
  ["Horizontal", nm, "horizontal_nm"],
  ["Vertical", ft, "vertical_ft"],
  ["Closest, horizontal", nm, "predicted_horizontal_nm"],
  ["Closest, vertical", ft, "predicted_vertical_ft"],
  ["Time to loss", minutesAndSeconds, "time_to_loss_s"],
  ["Probability", percent, "p_conflict"],
  ["Intrusion (CIP)", (value) => value?.toFixed(2), "cip"],
  ["Severity (SLoWC)", (value) => value && percent(value / 100), "slowc_pct"],
];

/** `engine` holds the monitor's settings, once they have arrived. */
export function explanationOf(shown, engine) {
  const { raised, closest, isOver } = shown;
  const flown = closest && [nm(closest.horizontal_nm), ft(closest.vertical_ft)].filter(Boolean);
  return [
    html("h3", {}, "Why it fired"),
    engine && html("p", {}, RULES[raised.kind]?.(raised, engine), raised.region && ` Region: ${raised.region}.`),
    raised.required_horizontal_nm == null && html("p", { class: "summary" }, raised.summary),
    raised.required_horizontal_nm != null && raised.advisory && html("p", {}, `Advisory: ${raised.advisory}`),
    tableOf(shown),
    isOver && flown && html("p", {}, `Closest recorded: ${flown.join(" and ")} at ${clock(closest.time_s)}.`),
    html("ol", {}, shown.events.map(stepOf)),
  ];
}

function tableOf({ raised, latest, peak, isOver }) {
  const columns = { "When raised": raised };
  if (!isOver) columns.Now = latest;
  else if (peak !== raised) columns["At top level"] = peak;
  const events = Object.values(columns);
  const isShown = ([, , field]) => events.some((event) => isWorthShowing(field, event[field]));
  const rows = FIGURES.filter(isShown).map(([name, write, field]) =>
    html("tr", {}, html("th", {}, name), events.map((event) => cellOf(event, field, write))),
  );
  const headings = ["", ...Object.keys(columns)].map((text) => html("th", {}, text));
  return rows.length > 0 && html("table", {}, html("tr", {}, headings), rows);
}

/** The two scores are zero until the pair is close. */
function isWorthShowing(field, value) {
  return field === "cip" || field === "slowc_pct" ? value > 0 : value != null;
}

/** A distance under its separation minimum is coloured. */
function cellOf(event, field, write) {
  const minimum = event[`required_${field.replace("predicted_", "")}`];
  const isUnder = event[field] != null && event[field] < minimum;
  return html("td", { "data-tone": isUnder ? "caution" : null }, write(event[field]) || "–");
}

function stepOf(event) {
  const isCleared = event.event === "cleared";
  const time = html("time", {}, clock(epochSeconds(event.time)));
  const what = isCleared ? transitionOf(event) : `${transitionOf(event)}: ${titleOf(event)}`;
  return html("li", { "data-tone": isCleared ? "muted" : event.severity }, time, what);
}
