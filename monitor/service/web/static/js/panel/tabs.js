// The tabs of the side panel.

import { find, setText } from "../dom.js";

/** Gives a function that shows a tab by name. `onShown` may have a listener for each. */
export function setUpTabs(onShown) {
  const tabs = [...document.querySelectorAll("[role=tab]")];
  const nameOf = (tab) => tab.getAttribute("aria-controls");
  function show(name) {
    for (const tab of tabs) {
      tab.setAttribute("aria-selected", nameOf(tab) === name);
      find(`#${nameOf(tab)}`).hidden = nameOf(tab) !== name;
    }
    onShown[name]?.();
  }
  for (const tab of tabs) tab.onclick = () => show(nameOf(tab));
  return show;
}

export function showBadge(badge, total, tone) {
  badge.hidden = !total;
  badge.dataset.tone = tone;
  setText(badge, String(total));
}
