"""Tells whether a journal is the one that was last written here, or a copy of it that has been put back.

A restored journal lacks whatever happened after the copy was made, so nothing in it vouches for the time since. The
writer leaves its position in a small file beside the journal. A copy gives itself away in one of three ways: the
journal is behind that position, that file is itself a copy, or `halst backup` has marked the journal.
"""

import contextlib
import json
import os
import time
from pathlib import Path

from daq.journal.database import IS_BACKUP, KEEPS_POSITION
from daq.journal.tail import Position

FILE_NAME = "journal.position"
_WRITING_TAKES_S = 2.0


def save_position(journal_path: Path, position: Position) -> None:
    """If this fails, a later restart only counts its gap as unsure."""
    path = journal_path.with_name(FILE_NAME)
    with contextlib.suppress(OSError):
        with (partial := path.with_suffix(".partial")).open("w", encoding="utf-8") as file:
            inodes = [os.fstat(file.fileno()).st_ino, journal_path.stat().st_ino]
            json.dump({"event": position.event, "scan": position.scan, "inodes": inodes, "utc_s": time.time()}, file)
        partial.replace(path)


def may_be_restored(journal_path: Path, end: Position, user_version: int) -> bool:
    path = journal_path.with_name(FILE_NAME)
    if user_version == IS_BACKUP:
        return True
    try:
        saved, status = json.loads(path.read_bytes()), path.stat()
        is_copy = saved["inodes"] != [status.st_ino, journal_path.stat().st_ino]
        is_copy |= status.st_ctime > saved["utc_s"] + _WRITING_TAKES_S
        return bool(is_copy or end.event < saved["event"] or end.scan < saved["scan"])
    except (OSError, ValueError, LookupError, TypeError):
        return user_version == KEEPS_POSITION
