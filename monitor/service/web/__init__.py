"""HTTP: the page, the JSON API, the WebSocket, /metrics and /healthz."""
