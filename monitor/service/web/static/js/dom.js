// Builds elements. Strings always become text nodes, so nothing from a feed is parsed as markup.

export const find = (selector, within = document) => within.querySelector(selector);

export function html(tag, attributes, ...children) {
  return filled(document.createElement(tag), attributes, children);
}

export function svg(tag, attributes, ...children) {
  return filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

function filled(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (value != null) element.setAttribute(name, value);
  }
  fill(element, ...children);
  return element;
}

/** Replaces an element's children. Lists are flattened; null, false and "" are left out. */
export function fill(element, ...children) {
  element.replaceChildren(...children.flat(Infinity).filter(Boolean));
}

/** Leaves equal text alone, so that a screen reader does not announce it again. */
export function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

export const span = (className, ...children) => html("span", { class: className }, ...children);

export const measure = (name, value) => html("span", {}, html("small", {}, name), value || "–");

/** A list of [name, value], without those whose value is unknown. */
export function facts(entries) {
  const known = entries.filter(([, value]) => value != null);
  const terms = known.map(([name, value]) => [html("dt", {}, name), html("dd", {}, value)]);
  return html("dl", { class: "facts" }, terms);
}

/** Keeps one button for each item's `key`, in order, so that focus and clicks survive updates. */
export function showButtons(container, items, render) {
  const unused = new Map([...container.children].map((button) => [button.dataset.key, button]));
  const buttons = items.map((item) => {
    const button = unused.get(item.key) ?? html("button", { type: "button", "data-key": item.key });
    unused.delete(item.key);
    render(button, item);
    return button;
  });
  unused.forEach((button) => button.remove());
  buttons.forEach((button, index) => {
    const occupant = container.children[index] ?? null;
    if (occupant !== button) container.insertBefore(button, occupant);
  });
}
