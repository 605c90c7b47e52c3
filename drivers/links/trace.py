"""The wire trace: every message to and from every instrument, for a first day with real hardware."""

import contextlib
import logging
import logging.handlers
import queue
import time
from collections.abc import Iterator
from pathlib import Path

_FILE_BYTES = 20 * 2**20
_OLDER_FILES = 4
_BACKLOG_LINES = 100_000
_JUNK_BYTES = 200

_log = logging.getLogger("halst.wire")
_log.propagate = False
_log.setLevel(logging.WARNING)


def sent(name: str, message: str | bytes) -> None:
    _log.debug("%s > %s", name, _Shown(message))


def received(name: str, message: str | bytes) -> None:
    _log.debug("%s < %s", name, _Shown(message))


def received_junk(name: str, data: bytes) -> None:
    """Only its start, or a flood would push everything else out of the trace."""
    if data:
        received(name, data[:_JUNK_BYTES].decode("latin-1"))


def failed(name: str, error: Exception) -> None:
    _log.debug("%s ! %s", name, _Shown(str(error)))


class _Shown:
    """Formatted only if a trace is being written."""

    def __init__(self, message: str | bytes) -> None:
        self._message = message

    def __str__(self) -> str:
        message = self._message
        return message.hex(" ") if isinstance(message, bytes) else message.encode("unicode_escape").decode()


class _Dropping(logging.handlers.QueueHandler):
    def enqueue(self, record: logging.LogRecord) -> None:
        # A slow disk must not hold up the command that switches a bias off.
        if self.queue.qsize() < _BACKLOG_LINES:  # type: ignore[attr-defined]
            super().enqueue(record)


@contextlib.contextmanager
def tracing_to(path: Path | None) -> Iterator[None]:
    if path is None:
        yield
        return
    file = logging.handlers.RotatingFileHandler(path, maxBytes=_FILE_BYTES, backupCount=_OLDER_FILES, encoding="utf-8")
    formatter = logging.Formatter("%(asctime)s.%(msecs)03dZ %(message)s", "%Y-%m-%dT%H:%M:%S")
    formatter.converter = time.gmtime
    file.setFormatter(formatter)
    handler = _Dropping(queue.SimpleQueue())
    writer = logging.handlers.QueueListener(handler.queue, file)
    writer.start()
    _log.addHandler(handler)
    _log.setLevel(logging.DEBUG)
    try:
        yield
    finally:
        _log.setLevel(logging.WARNING)
        _log.removeHandler(handler)
        writer.stop()
        file.close()
