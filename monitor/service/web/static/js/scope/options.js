// The display options, which the browser remembers.

const STORAGE_KEY = "airprox.display.1";

/** Calls `onChange` with the options now, and whenever one changes. */
export function followOptions(form, onChange) {
  const fields = [...form.elements];
  const saved = withStorage((storage) => JSON.parse(storage.getItem(STORAGE_KEY))) ?? {};
  for (const field of fields.filter(({ name }) => name in saved)) {
    if (field.type === "checkbox") field.checked = saved[field.name];
    else field.value = saved[field.name] ?? "";
  }
  const read = () => Object.fromEntries(fields.map((field) => [field.name, valueOf(field)]));
  form.addEventListener("input", () => {
    withStorage((storage) => storage.setItem(STORAGE_KEY, JSON.stringify(read())));
    onChange(read());
  });
  onChange(read());
}

export function passesFilter(aircraft, options, isZoomedIn) {
  if (aircraft.on_ground) return options.ground || isZoomedIn;
  if (aircraft.altitude_ft == null) return true;
  const level = Math.round(aircraft.altitude_ft / 100);
  return level >= (options.floor_fl || -Infinity) && level <= (options.ceiling_fl ?? Infinity);
}

function valueOf(field) {
  if (field.type === "checkbox") return field.checked;
  return field.value === "" ? null : Number(field.value);
}

function withStorage(use) {
  try {
    return use(localStorage);
  } catch {
    return null; // The browser forbids storage: the options last until the page is closed.
  }
}
