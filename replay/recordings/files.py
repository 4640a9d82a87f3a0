"""Files, folders and standard input as blocks of unpacked bytes."""

import bz2
import gzip
import io
import lzma
import os
import re
import sys
import tempfile
import weakref
import zlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from itertools import count, product, takewhile
from pathlib import Path
from string import ascii_lowercase
from typing import IO, Any, BinaryIO

from monitor.compression import zstd
from monitor.errors import InputError
from replay.recordings.notes import FileLog

BLOCK_BYTES = 1 << 20
HEAD_BYTES = 1 << 16
SIGNATURE_BYTES = 512
_IN_MEMORY_BYTES = 16 << 20

_DECOMPRESSORS: dict[bytes, Callable[[BinaryIO], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18": zstd.open,
    rb"BZh[1-9]1A": bz2.open,
    rb"\xfd7zXZ\0": lzma.open,
}
DAMAGE = (EOFError, OSError, zlib.error, lzma.LZMAError, zstd.ZstdError)
# Recordings shrink by 5 to 50 times. Padding shrinks by far more, and takes minutes to read.
_MAX_RATIO = 300
_ALWAYS_ALLOWED_BYTES = 32 << 20
# The first piece of a split file. Numbers count only after an archive's ending, as logs that are
# rotated have them too.
_FIRST_PIECE = re.compile(r"(.+\.(?=aa$)|.+\.(?:tar|tgz|zip)(?:\W.*?|_.*?)??)(aa|0+[01])")


@dataclass(eq=False)
class InputFile:
    path: Path
    size: int
    in_folder: bool = False  # Found by looking, so it need not be a recording.
    holder: "_SplitFile | Scratch | None" = None  # Where its bytes are, if not at its path.
    offset: int = 0  # In the holder.
    bytes_read: int = 0
    is_cut: bool = False

    @property
    def name(self) -> str:
        return "standard input" if str(self.path) == "-" else str(self.path)

    def __str__(self) -> str:
        return self.name

    def open(self) -> BinaryIO:
        """The bytes as they are stored."""
        if self.holder:
            return io.BufferedReader(_ByteRange(self.holder, self.offset, self.size))
        try:
            return self.path.open("rb")
        except OSError as error:
            raise InputError(f"{self.name}: {error.strerror}") from None

    def part(self, path: Path, offset: int, size: int) -> "InputFile":
        """A file that lies within this one."""
        holder = self.holder or _SplitFile({self.path: self.size})
        return InputFile(path, size, True, holder, self.offset + offset)

    def unpacked(self, size: int) -> Iterator[bytes]:
        """The content in pieces of at most this size. Raises InputError, or one of `DAMAGE`."""
        with self.open() as file:
            magic, total = file.read(6), 0
            file.seek(0)
            openers = (opener for sign, opener in _DECOMPRESSORS.items() if re.match(sign, magic))
            source: Any = next(openers, lambda plain: plain)(file)
            # `read1` hands over each piece at once, where `read` would lose it to a later error.
            while piece := source.read1(size):
                total += len(piece)
                self.bytes_read = file.tell()
                check_ratio(self.name, self.bytes_read, total)
                yield piece

    @cached_property
    def signature(self) -> bytes:
        """Enough of the head to know an archive or a trace by. Raises InputError."""
        return self.head(SIGNATURE_BYTES)

    def head(self, size: int = HEAD_BYTES) -> bytes:
        """The first unpacked bytes, always the same number if the file has them."""
        head, bytes_read = bytearray(), self.bytes_read
        try:
            for piece in self.unpacked(min(size, BLOCK_BYTES)):
                head += piece
                if len(head) >= size:
                    break
        except DAMAGE as error:
            if not head:
                raise InputError(f"{self.name}: cannot be unpacked: {error}") from None
        self.bytes_read = bytes_read
        return bytes(head[:size])

    def blocks(self, log: FileLog) -> Iterator[bytes]:
        """The unpacked content, up to any damage."""
        pieces: list[bytes] = []
        held = total = 0
        try:
            for piece in self.unpacked(BLOCK_BYTES):
                pieces.append(piece)
                held += len(piece)
                if held >= BLOCK_BYTES:
                    yield b"".join(pieces)
                    pieces, held, total = [], 0, total + held
        except DAMAGE as error:
            self.is_cut = True
            cause = "is cut short" if isinstance(error, EOFError) else f"is damaged ({error})"
            log.skip("damaged_file", 1, f"what follows byte {total + held:,} {cause}")
        self.bytes_read = self.size
        if held:
            yield b"".join(pieces)

    def stream(self, log: FileLog) -> io.BufferedReader:
        """The same as a file object."""
        return io.BufferedReader(_BlockStream(self.blocks(log)))


def check_ratio(name: str, packed_bytes: int, unpacked_bytes: int) -> None:
    if unpacked_bytes > max(_ALWAYS_ALLOWED_BYTES, _MAX_RATIO * packed_bytes):
        cause = f"it unpacks to more than the limit of {_MAX_RATIO} times its size"
        raise InputError(f"{name}: {cause}; unpack it, if it is sound")


@dataclass(frozen=True)
class _SplitFile:
    sizes: dict[Path, int]  # Of its pieces, in order.

    def read_at(self, offset: int, size: int) -> bytes:
        for path, piece_size in self.sizes.items():
            if offset < piece_size:
                with path.open("rb", buffering=0) as file:
                    return os.pread(file.fileno(), min(size, piece_size - offset), offset)
            offset -= piece_size
        return b""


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

    def read_at(self, offset: int, size: int) -> bytes:
        return os.pread(self.file.fileno(), size, offset)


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


class _ByteRange(io.RawIOBase):
    """A range of a holder's bytes, read as a file."""

    def __init__(self, holder: _SplitFile | Scratch, offset: int, size: int) -> None:
        self._holder, self._offset, self._size = holder, offset, size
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
        data = self._holder.read_at(self._offset + self._at, wanted)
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
        if size := self._block.readinto(buffer):
            return size
        self._block = io.BytesIO(next(self._blocks, b""))
        return self._block.readinto(buffer)


def find_files(paths: Sequence[Path | InputFile]) -> list[InputFile]:
    """In the order given, and by name within a folder. A file named twice is taken once."""
    found: dict[str, InputFile] = {}
    later_pieces: set[str] = set()
    for path in paths:
        if isinstance(path, InputFile):  # Its path is only a name to show.
            found[f"held {id(path)}"] = path
            continue
        try:
            for file in _files_at(Path(path)):
                found.setdefault(os.path.realpath(file.path), file)
                if len(pieces := _pieces(file.path)) > 1:
                    sizes = {piece: piece.stat().st_size for piece in pieces}
                    file.holder, file.size = _SplitFile(sizes), sum(sizes.values())
                    later_pieces.update(map(os.path.realpath, pieces[1:]))
        except OSError as error:
            raise InputError(f"{error.filename or path}: {error.strerror}") from None
    return [file for name, file in found.items() if name not in later_pieces]


def _pieces(path: Path) -> list[Path]:
    """What `split` made of one file, if this is its first piece."""
    if not (found := _FIRST_PIECE.fullmatch(path.name)):
        return []
    stem, first = found.groups()
    if first.isdigit():
        endings = (str(number).zfill(len(first)) for number in count(int(first)))
    else:
        endings = (one + two for one, two in product(ascii_lowercase, repeat=2))
    return list(takewhile(Path.is_file, (path.with_name(stem + ending) for ending in endings)))


def scratch_file(owner: object) -> IO[bytes]:
    """Lives as long as its owner. It has no name, so it is gone however the program ends."""
    file = _Spool(_IN_MEMORY_BYTES, prefix="airprox-")
    weakref.finalize(owner, file.close)
    return file


def refusal(head: bytes) -> str:
    """Why a file with this head cannot be read as anything, if that is plain."""
    if not head.strip(b" \t\r\n\0"):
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
