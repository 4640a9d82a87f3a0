"""The flags of every command that runs the service. Importing this loads nothing heavy."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

if TYPE_CHECKING:
    from monitor.config import Settings

MqttOption = Annotated[
    str | None,
    typer.Option("--mqtt", metavar="URL", help="Publish events to mqtt://HOST:PORT or mqtts://."),
]
ListenOption = Annotated[
    str | None,
    typer.Option(
        "--listen", metavar="HOST:PORT", help="Where the page is served: 127.0.0.1:8470 by default."
    ),
]
DataDirOption = Annotated[
    Path | None,
    typer.Option("--data-dir", metavar="DIR", help="Keep the history here, not in memory."),
]
NotifyOption = Annotated[
    list[str] | None,
    typer.Option(
        "--notify",
        metavar="URL",
        help="Send messages about encounters to an Apprise URL, like ntfy://TOPIC. Repeatable.",
    ),
]
AllEventsOption = Annotated[
    bool,
    typer.Option("--all-events", help="Print every event, as when the output is not a terminal."),
]


def with_flags(
    settings: "Settings",
    *,
    sources: list[str] | None = None,
    mqtt: str | None = None,
    listen: str | None = None,
    data_dir: Path | None = None,
    record: bool = False,
    notify: list[str] | None = None,
    all_events: bool = False,
) -> "Settings":
    """The settings with each flag that was given laid over them."""
    from monitor.config.loading import apply_layers

    flags: list[tuple[str, str, str, Any]] = [
        ("--source", "service", "sources", sources),
        ("--mqtt", "mqtt", "url", mqtt),
        ("--listen", "web", "listen", listen),
        ("--data-dir", "storage", "data_dir", data_dir and str(data_dir)),
        ("--record", "storage", "record", record),
        ("--notify", "notify", "urls", notify),
        ("--all-events", "service", "all_events", all_events),
    ]
    layers = [(flag, {section: {key: value}}) for flag, section, key, value in flags if value]
    return apply_layers(settings, layers)
