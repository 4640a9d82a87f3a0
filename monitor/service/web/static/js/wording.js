// What each kind and level of alert is called on the page.

export const KINDS = {
  conflict: "Conflict",
  separation: "Separation",
  well_clear: "Well Clear",
  probability: "Probability",
  acas_ra: "ACAS advisory",
  emergency: "Emergency",
};

const TITLES = {
  "conflict predicted": "Conflict predicted",
  "conflict current": "In conflict",
  "separation lost": "Separation lost",
  "probability likely": "Conflict likely",
  "acas_ra active": "ACAS resolution advisory",
};

const words = (name) => name.replaceAll("_", " ");

export const regionOf = ({ region }) => region && words(region);

export function titleOf({ kind, level }) {
  const joint = kind === "emergency" ? ": " : " ";
  return TITLES[`${kind} ${level}`] ?? `${KINDS[kind] ?? words(kind)}${joint}${words(level)}`;
}

const CLEAR_REASONS = {
  resolved: "resolved",
  track_lost: "track lost",
  suppressed: "suppressed by an airspace rule",
  stopped: "the monitor stopped",
  crash: "left open by a crash",
};

export function transitionOf({ event, reason }) {
  if (event === "cleared") return `Cleared: ${CLEAR_REASONS[reason] ?? reason}`;
  return event === "raised" ? "Raised" : "Level changed";
}
