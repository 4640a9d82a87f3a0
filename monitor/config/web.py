"""Settings of the page, the API and the metrics endpoint."""

from monitor.config.section import Section


class WebSettings(Section, frozen=True):
    listen: str = "127.0.0.1:8470"
