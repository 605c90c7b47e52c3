"""What every follower works with, and how it is retried after a failure."""

import logging
import threading
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

from config.network import Secret
from config.problems import InputError
from daq.errors import StationError
from daq.journal.tail import JournalTail

_FIRST_RETRY_S, _LONGEST_RETRY_S = 0.25, 15.0
_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Progress:
    """`caught_up_s` is the monotonic time as of which everything has been delivered."""

    caught_up_s: float = field(default_factory=time.monotonic)
    has_worked: bool = False
    trouble: str | None = None


@dataclass
class FollowerContext:
    """`first_event` is where a follower begins that has never run. `alarms` are those that no journal holds."""

    name: str
    station: str
    bench_file: str
    journal: JournalTail
    first_event: int = 0
    alarms: list[str] = field(default_factory=list)
    progress: Progress = field(default_factory=Progress)
    stopping: threading.Event = field(default_factory=threading.Event)
    _secrets: set[str] = field(default_factory=set, repr=False)

    def reveal(self, secret: Secret | None) -> str | None:
        """Read afresh at each attempt, so that a file may be corrected without a restart."""
        if secret is None:
            return None
        self._secrets.add(text := secret.read(self.bench_file))
        return text

    def rounds(self, every_s: float) -> Iterator[None]:
        """The caller delivers all that is new in each. The last begins after the request to stop."""
        while True:
            is_last, began_s = self.stopping.is_set(), time.monotonic()
            yield
            self.caught_up(began_s)
            if is_last:
                return
            self.stopping.wait(every_s)

    def caught_up(self, as_of_s: float) -> None:
        if self.progress.trouble or not self.progress.has_worked:
            _log.info("following", extra={"fields": {"follower": self.name}})
        self.progress = Progress(as_of_s, has_worked=True)

    def run_with_retries(self, follow: Callable[["FollowerContext"], None]) -> None:
        """Returns once asked to stop."""
        wait_s = _FIRST_RETRY_S
        while True:
            was_last = self.stopping.is_set()
            try:
                return follow(self)
            except Exception as error:
                wait_s = min(2 * wait_s, _LONGEST_RETRY_S) if self.progress.trouble else _FIRST_RETRY_S
                self._note(error)
            if was_last:
                return None
            self.stopping.wait(wait_s)

    def _note(self, error: Exception) -> None:
        trouble = str(error) if isinstance(error, StationError | InputError) else f"{type(error).__name__}: {error}"
        for secret in self._secrets:
            trouble = trouble.replace(secret, "***")
        trouble = " ".join(trouble.split())[:500]
        if trouble != self.progress.trouble:
            _log.warning("follower_stuck", extra={"fields": {"follower": self.name, "cause": trouble}})
        self.progress = Progress(self.progress.caught_up_s, self.progress.has_worked, trouble)
