// Connects the monitor's messages to the parts of the page.

import { keepConnected } from "./api.js";
import { find } from "./dom.js";
import { Encounter } from "./encounter/encounter.js";
import { AlertList } from "./panel/alerts.js";
import { History } from "./panel/history.js";
import { showSources } from "./panel/sources.js";
import { setUpTabs } from "./panel/tabs.js";
import { Scope } from "./scope/scope.js";
import { showDisconnected, showStatus } from "./status.js";
import { Traffic } from "./traffic.js";

const traffic = new Traffic();
const scope = new Scope(traffic);
const encounter = new Encounter(traffic, scope.camera);
const alerts = new AlertList(traffic, (id) => encounter.open(id));
const history = new History((id) => encounter.open(id));
const showTab = setUpTabs((name) => name === "history" && history.search());
let isLive = true;

function showTraffic(health) {
  scope.update();
  encounter.update();
  alerts.update(health?.status, encounter.id);
  showSources(health);
}

function onSetup(setup) {
  isLive = setup.is_live;
  scope.configure(setup);
  encounter.configure(setup.engine);
  history.noteChange();
}

function onMessage(message) {
  if (message.type === "trails") {
    traffic.startTrails(message.samples);
  } else if (message.type === "picture") {
    traffic.update(message);
    showStatus(message, traffic, isLive);
    showTraffic(message.health);
  } else {
    history.noteChange();
    encounter.noteEvent(message);
  }
}

function onLost(reason) {
  traffic.clear(); // An aircraft that stands still on the display would be believed.
  showDisconnected(reason);
  showTraffic(null);
}

find("#feed").onclick = () => {
  encounter.close();
  showTab("sources");
};
keepConnected({ onSetup, onMessage, onLost });
