// Talks to the monitor. Addresses are relative, so the page works under a proxy's sub-path.

const RETRY_MS = 2000;
// Pictures come every second. A socket this quiet is dead, whatever the browser believes.
const SILENCE_MS = 6000;

export function urlOf(path, query = {}) {
  const given = Object.entries(query).filter(([, value]) => value != null && value !== "");
  return `${path}?${new URLSearchParams(given)}`;
}

export async function getJson(path, query) {
  const response = await fetch(urlOf(path, query), { signal: AbortSignal.timeout(15000) });
  // The token has changed; the page's own address asks for the new one.
  if (response.status === 401) location.reload();
  const body = await response.json();
  if (!response.ok) throw new Error(body.error);
  return body;
}

/** What the page is to show, and how. `onLost` is told of each try that fails. */
export async function waitForSetup(onLost) {
  for (;;) {
    const setup = await getJson("page/setup").catch(() => onLost(""));
    if (setup) return setup;
    await new Promise((resolve) => setTimeout(resolve, RETRY_MS));
  }
}

/** Keeps the socket open for ever. `onLost` is told the monitor's reason, if it gave one. */
export function keepConnected({ onSetup, onMessage, onLost }) {
  async function connect() {
    try {
      onSetup(await getJson("page/setup"));
      onLost(await listen(onMessage));
    } catch {
      onLost("");
    }
    setTimeout(connect, RETRY_MS);
  }
  connect();
}

function listen(onMessage) {
  const url = new URL("page/stream", location.href);
  url.protocol = url.protocol.replace("http", "ws");
  const socket = new WebSocket(url);
  return new Promise((resolve) => {
    let watchdog;
    function end(reason) {
      clearTimeout(watchdog);
      socket.onmessage = socket.onclose = null;
      socket.close();
      resolve(reason);
    }
    function watch() {
      clearTimeout(watchdog);
      watchdog = setTimeout(() => end(""), SILENCE_MS);
    }
    socket.onclose = (closing) => end(closing.reason);
    socket.onmessage = (message) => {
      watch();
      onMessage(JSON.parse(message.data));
    };
    watch();
  });
}
