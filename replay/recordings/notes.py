"""What reading turned up: counts of what was skipped, and notes for the user."""

from collections import Counter
from collections.abc import Callable

from monitor.errors import InputError
from monitor.text import printable

_FILES_PER_TOPIC = 3  # A folder of thousands of files must not give thousands of notes.
_QUOTED_CHARACTERS = 40


def quoted(text: str) -> str:
    """Text from a file, short and safe to print."""
    return repr(text if len(text) <= _QUOTED_CHARACTERS else text[:_QUOTED_CHARACTERS] + "...")


class NoRecordingError(InputError):
    """A file holds no recording at all. In a folder, that is no reason to stop."""


class Notes:
    """Sentences for the user, each said once."""

    def __init__(self) -> None:
        self.said: list[str] = []
        self.listener: Callable[[str], None] | None = None
        self._files: dict[str, set[str]] = {}

    def add(self, text: str) -> None:
        text = printable(text)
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


class FileLog:
    """Where the reader of one file reports."""

    def __init__(
        self, name: str, notes: Notes | None = None, rejected: Counter[str] | None = None
    ) -> None:
        self.name = name
        self.notes = notes or Notes()
        self.rejected: Counter[str] = Counter() if rejected is None else rejected
        self.first_fault = ""
        self._explained = self.rejected.copy()

    def note(self, topic: str, text: str) -> None:
        self.notes.add_for_file(self.name, topic, text)

    def skip(self, reason: str, count: int, example: str) -> None:
        """Counts what was dropped, and tells the user of the first of its kind."""
        if count:
            self.rejected[reason] += int(count)
            self._explained[reason] += int(count)
            self.first_fault = self.first_fault or example
            self.note(reason, f"{example}; skipped, and counted as {reason}")

    def close(self) -> None:
        """Tells the user of what the parsers of the feeds counted, as they give no examples."""
        if others := self.rejected - self._explained:
            counts = ", ".join(f"{count:,} {reason}" for reason, count in sorted(others.items()))
            self.first_fault = self.first_fault or counts
            self.note("damage", f"parts of it were skipped, and counted: {counts}")

    def error(self, text: str) -> InputError:
        return InputError(f"{self.name}: {text}")

    def no_recording(self, text: str) -> NoRecordingError:
        return NoRecordingError(f"{self.name}: {text}")
