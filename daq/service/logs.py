"""The daemon's log: a JSON object a line, on standard error."""

import contextlib
import json
import logging
import os
import queue
import threading
from collections.abc import Iterator
from datetime import UTC, datetime

_BACKLOG_LINES = 10_000


class _JsonLines(logging.Handler):
    """Hands lines to a thread, and drops them if it falls behind, so that a stuck pipe never delays a scan."""

    def __init__(self) -> None:
        super().__init__()
        self.lines: queue.Queue[str | None] = queue.Queue(_BACKLOG_LINES)

    def emit(self, record: logging.LogRecord) -> None:
        entry = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "event": record.getMessage(),
            **getattr(record, "fields", {}),
        }
        if record.exc_info:
            entry["traceback"] = logging.Formatter().formatException(record.exc_info)
        with contextlib.suppress(queue.Full):
            self.lines.put_nowait(json.dumps(entry, ensure_ascii=False, default=str))

    def write_lines(self) -> None:
        while (line := self.lines.get()) is not None:
            # The raw descriptor: a thread blocked inside sys.stderr would make the interpreter abort at exit.
            with contextlib.suppress(OSError):
                os.write(2, line.encode(errors="replace") + b"\n")


@contextlib.contextmanager
def json_log() -> Iterator[None]:
    handler = _JsonLines()
    writer = threading.Thread(target=handler.write_lines, name="log", daemon=True)
    writer.start()
    logging.getLogger().addHandler(handler)
    logging.getLogger("daq").setLevel(logging.INFO)
    # Its failures are already logged as the alarms that they cause.
    logging.getLogger("pymodbus").propagate = False
    try:
        yield
    finally:
        logging.getLogger().removeHandler(handler)
        with contextlib.suppress(queue.Full):
            handler.lines.put_nowait(None)
        writer.join(timeout=2)
