"""The data folder: made if need be, held by one monitor at a time, with its history opened."""

import fcntl
import logging
import os
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from monitor.errors import InputError
from monitor.service.history import salvage, schema
from monitor.service.history.connections import History
from monitor.service.state import StorageHealth

_WRONG_SET_UP = (sqlite3.SQLITE_CANTOPEN, sqlite3.SQLITE_READONLY, sqlite3.SQLITE_PERM)

log = logging.getLogger(__name__)


@contextmanager
def open_history(folder: Path | None, health: StorageHealth) -> Iterator[History]:
    """In memory if there is no folder. Raises InputError."""
    if folder is None:
        with closing(History()) as history:
            yield history
    else:
        with _locked(folder), closing(_open(folder / schema.FILE_NAME, health)) as history:
            yield history


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        handle = os.open(folder, os.O_RDONLY)
    except OSError as error:
        cause = "not a folder" if isinstance(error, FileExistsError) else error.strerror
        raise InputError(f"--data-dir {folder}: {cause}") from None
    try:
        if not os.access(folder, os.W_OK):
            raise InputError(f"--data-dir {folder}: this user may not write to it")
        try:
            fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(f"--data-dir {folder}: another monitor is using it") from None
        except OSError:
            log.warning("%s cannot be locked: start no second monitor on it", folder)
        yield
    finally:
        os.close(handle)


def _open(path: Path, health: StorageHealth) -> History:
    try:
        return _open_or_salvage(path, health)
    except sqlite3.Error as error:
        if getattr(error, "sqlite_errorcode", 0) & 0xFF in _WRONG_SET_UP:
            raise InputError(f"{path}: {error}; check that this user may write to it") from None
        health.error = f"{error}; the history is in memory until the next start"
        health.failures += 1
        log.error("%s: %s", path, health.error)
        return History()


def _open_or_salvage(path: Path, health: StorageHealth) -> History:
    salvage.finish_salvage(path)
    try:
        salvage.check_header(path)
        history = History(path)
    except sqlite3.Error as error:
        if not salvage.is_damage(error):
            raise
        salvage.salvage(path, salvage.cause(error), health)
        return History(path)
    history.start_check()
    return history
