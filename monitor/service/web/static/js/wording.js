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
  "conflict predicted": "Predicted conflict",
  "conflict current": "Conflict",
  "separation lost": "Separation lost",
  "probability likely": "Conflict likely",
  "acas_ra active": "ACAS resolution advisory",
};

export const words = (name) => name.replaceAll("_", " ");

export function titleOf({ kind, level }) {
  const joint = kind === "emergency" ? ": " : " ";
  return TITLES[`${kind} ${level}`] ?? `${KINDS[kind] ?? words(kind)}${joint}${words(level)}`;
}
