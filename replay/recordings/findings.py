"""What reading turned up: counts of what was skipped, and notes for the user."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field

from monitor.errors import InputError

_FILES_PER_TOPIC = 3  # A folder of thousands of files must not give thousands of notes.
_QUOTED_CHARACTERS = 40


def quoted(text: str) -> str:
    """Text from a file, short and safe to print."""
    return repr(text if len(text) <= _QUOTED_CHARACTERS else text[:_QUOTED_CHARACTERS] + "...")


class Notes:
    """Sentences for the user, each said once."""

    def __init__(self) -> None:
        self.said: list[str] = []
        self.listener: Callable[[str], None] | None = None
        self._files: dict[str, set[str]] = {}

    def add(self, text: str) -> None:
        text = "".join(c if c.isprintable() else "?" for c in text)
        if text not in self.said:
            self.said.append(text)
            if self.listener:
                self.listener(text)

    def add_for_file(self, name: str, topic: str, text: str) -> None:
        files = self._files.setdefault(topic, set())
        if name in files or len(files) > _FILES_PER_TOPIC:
            return
        files.add(name)
        is_last = len(files) > _FILES_PER_TOPIC
        self.add(f"{name}: {text}" + (" (further such files are not listed)" if is_last else ""))


@dataclass
class FileLog:
    """Where the reader of one file reports."""

    name: str
    notes: Notes = field(default_factory=Notes)
    rejected: Counter[str] = field(default_factory=Counter)
    first_fault: str = ""

    def note(self, topic: str, text: str) -> None:
        self.notes.add_for_file(self.name, topic, text)

    def skip(self, reason: str, count: int, example: str) -> None:
        """Counts what was dropped, and tells the user of the first of its kind."""
        if count:
            self.rejected[reason] += int(count)
            self.first_fault = self.first_fault or example
            self.note(reason, f"{example}; skipped, and counted as {reason}")

    def error(self, text: str) -> InputError:
        return InputError(f"{self.name}: {text}")
