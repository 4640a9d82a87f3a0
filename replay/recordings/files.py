"""Files, folders and standard input as blocks of unpacked bytes."""

import io
import os
import re
import sys
import tempfile
import weakref
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any, BinaryIO

from monitor.errors import InputError
from replay.recordings.notes import FileLog, NoRecordingError
from replay.recordings.unpacking import BOMB, DAMAGE, is_bomb, unpacked

BLOCK_BYTES = 1 << 20
HEAD_BYTES = 1 << 16
_IN_MEMORY_BYTES = 16 << 20


@dataclass(eq=False)
class InputFile:
    path: Path
    size: int
    in_folder: bool = False  # Found by looking, so it need not be a recording.
    holder: "Path | Scratch | None" = None  # Where its bytes are, if not at its path.
    offset: int = 0  # In the holder.
    bytes_read: int = 0
    is_cut: bool = False

    @property
    def name(self) -> str:
        return "standard input" if str(self.path) == "-" else str(self.path)

    @contextmanager
    def open(self) -> Iterator[BinaryIO]:
        try:
            if isinstance(self.holder, Scratch):
                file: BinaryIO = os.fdopen(os.dup(self.holder.file.fileno()), "rb")
            else:
                file = (self.holder or self.path).open("rb")
        except OSError as error:
            raise InputError(f"{self.name}: {error.strerror}") from None
        with file:
            yield io.BufferedReader(_Window(file, self.offset, self.size)) if self.holder else file

    def part(self, path: Path, offset: int, size: int) -> "InputFile":
        """A file that lies within this one."""
        return InputFile(path, size, True, self.holder or self.path, self.offset + offset)

    def head(self, size: int = HEAD_BYTES) -> bytes:
        """The first unpacked bytes, always the same number if the file has them."""
        head = b""
        with self.open() as file:
            try:
                for piece in unpacked(file, size):
                    head += piece
                    if len(head) >= size:
                        break
            except DAMAGE as error:
                if not head:
                    raise NoRecordingError(f"{self.name}: cannot be unpacked: {error}") from None
        return head[:size]

    def blocks(self, log: FileLog) -> Iterator[bytes]:
        """The unpacked content, up to any damage."""
        pieces: list[bytes] = []
        held = total = 0
        with self.open() as file:
            try:
                for piece in unpacked(file, BLOCK_BYTES):
                    pieces.append(piece)
                    held += len(piece)
                    if held >= BLOCK_BYTES:
                        self.bytes_read = file.tell()
                        if is_bomb(self.bytes_read, total + held):
                            raise log.error(BOMB)
                        yield b"".join(pieces)
                        pieces, held, total = [], 0, total + held
            except DAMAGE as error:
                self.is_cut = True
                cause = "is cut short" if isinstance(error, EOFError) else f"is damaged ({error})"
                log.skip("damaged_file", 1, f"what follows byte {total + held:,} {cause}")
        self.bytes_read = self.size
        if held:
            yield b"".join(pieces)

    def stream(self, log: FileLog) -> BinaryIO:
        """The same as a file object."""
        return io.BufferedReader(_BlockStream(self.blocks(log)))


class Scratch:
    """Holds files on disk for as long as they are in use. It has no name, so none is left."""

    def __init__(self) -> None:
        self.file = tempfile.TemporaryFile(prefix="airprox-", buffering=0)  # noqa: SIM115
        weakref.finalize(self, self.file.close)

    def keep(self, path: Path, pieces: Iterable[bytes], in_folder: bool = False) -> InputFile:
        offset = self.file.seek(0, os.SEEK_END)
        for piece in pieces:
            with _in_temporary_folder():
                while piece:
                    piece = piece[self.file.write(piece) :]
        return InputFile(path, self.file.tell() - offset, in_folder, self, offset)


class _Spool(tempfile.SpooledTemporaryFile[bytes]):
    def write(self, data: Any) -> int:
        with _in_temporary_folder():
            count = super().write(data)
            self.flush()
        return count


@contextmanager
def _in_temporary_folder() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        cure = "set TMPDIR to a folder with more room"
        raise InputError(f"{tempfile.gettempdir()}: {error.strerror}; {cure}") from None


class _Window(io.RawIOBase):
    """A stretch of a file, with a position of its own."""

    def __init__(self, file: BinaryIO, offset: int, size: int) -> None:
        self._file, self._offset, self._size = file, offset, size
        self._at = 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        self._at = max(offset + (0, self._at, self._size)[whence], 0)
        return self._at

    def readinto(self, buffer: Any) -> int:
        wanted = max(min(len(buffer), self._size - self._at), 0)
        data = os.pread(self._file.fileno(), wanted, self._offset + self._at)
        buffer[: len(data)] = data
        self._at += len(data)
        return len(data)


class _BlockStream(io.RawIOBase):
    def __init__(self, blocks: Iterator[bytes]) -> None:
        self._blocks = blocks
        self._block = io.BytesIO()

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        if count := self._block.readinto(buffer):
            return count
        self._block = io.BytesIO(next(self._blocks, b""))
        return self._block.readinto(buffer)


def find_files(paths: Sequence[Path]) -> list[InputFile]:
    """In the order given, and by name within a folder. A file named twice is taken once."""
    found: dict[str, InputFile] = {}
    for path in map(Path, paths):
        try:
            for file in _files_at(path):
                found.setdefault(os.path.realpath(file.path), file)
        except OSError as error:
            raise InputError(f"{error.filename or path}: {error.strerror}") from None
    return list(found.values())


def scratch_file(owner: object) -> IO[bytes]:
    """Lives as long as its owner. It has no name, so it is gone however the program ends."""
    file = _Spool(_IN_MEMORY_BYTES, prefix="airprox-")
    weakref.finalize(owner, file.close)
    return file


def refusal(head: bytes) -> str:
    """Why a file with this head cannot be read as anything, if that is plain."""
    if not head.strip():
        return "the file is empty"
    if head.startswith(b"\xd0\xcf\x11\xe0"):
        return "this is an old or locked spreadsheet; save it as CSV or xlsx"
    if head.startswith(b"SQLite format 3"):
        return "this is a database"
    if head.startswith((b"ARROW1", b"\x80\4\x95", b"\x80\5\x95")):
        return "this is a Feather file or a Python pickle; save it as Parquet or CSV"
    if head.startswith((b"PK\3\4", b"7z\xbc\xaf", b"Rar!")) or head[257:262] == b"ustar":
        return "this is an archive that cannot be read here; unpack it"
    return ""


def _files_at(path: Path) -> list[InputFile]:
    if str(path) == "-":
        if sys.stdin is None or sys.stdin.isatty():
            raise InputError("standard input: nothing is piped in")
        return [_copied(path, sys.stdin.buffer)]
    if path.is_file():
        return [InputFile(path, path.stat().st_size)]
    if not path.is_dir():
        with path.open("rb") as pipe:
            return [_copied(path, pipe)]
    inside = [
        file
        for file in sorted(path.rglob("*"), key=natural_order)
        if file.is_file() and not any(part[0] == "." for part in file.relative_to(path).parts)
    ]
    if not inside:
        raise InputError(f"{path}: there are no files in this folder")
    return [InputFile(file, file.stat().st_size, in_folder=True) for file in inside]


def natural_order(path: Path) -> list[str]:
    """Puts part9 before part10."""
    return [re.sub(r"\d+", lambda digits: digits[0].zfill(20), part) for part in path.parts]


def _copied(path: Path, pipe: BinaryIO) -> InputFile:
    """A pipe can be read only once."""
    return Scratch().keep(path, iter(lambda: pipe.read(BLOCK_BYTES), b""))
