"""Passes `halst stop-all` to a daemon as a file, when it cannot be asked over HTTP.

That may be because its token is lost, or because it is frozen or not running. The file stays until a daemon has
heeded it, so no run starts again by itself. Whoever may write beside the bench file may stop the bench.
"""

import contextlib
import uuid
from dataclasses import dataclass
from pathlib import Path

from config.text import is_one_line
from daq.station.last_served import places_for, read_each, write_wherever_possible

_REQUEST, _ANSWER = "stop-request", "stop-answer"


@dataclass(frozen=True)
class StopAnswer:
    """`outputs` has the `output_key` of all that the daemon looks after. Both are None while it is still at work."""

    unconfirmed: list[str] | None = None
    outputs: list[str] | None = None


class StopRequests:
    def __init__(self, bench_path: Path, data_folder: Path | None) -> None:
        self._requests = places_for(bench_path, data_folder, _REQUEST)
        self._answers = places_for(bench_path, data_folder, _ANSWER)
        self._heeded: set[str] = set()

    def send(self, who: str) -> str | None:
        """Returns the request's id, or None if it could be written nowhere."""
        request = {"id": uuid.uuid4().hex, "who": who}
        return request["id"] if write_wherever_possible(self._requests, request) else None

    def answer_to(self, request_id: str) -> StopAnswer | None:
        answers = [each for each in read_each(self._answers) if each.get("id") == request_id]
        return next((StopAnswer(each.get("unconfirmed"), each.get("outputs")) for each in answers), None)

    def withdraw(self) -> None:
        for path in self._requests:
            with contextlib.suppress(OSError):
                path.unlink()

    def take(self) -> tuple[str, str] | None:
        """For the daemon: the id of a new request, and who sent it."""
        for request in read_each(self._requests):
            # The daemon may not be allowed to delete the file.
            if (request_id := str(request.get("id"))) not in self._heeded and not self.answer_to(request_id):
                self._heeded.add(request_id)
                self.answer(request_id, StopAnswer())
                self.withdraw()
                who = str(request.get("who"))[:100]
                return request_id, who if who and is_one_line(who) else "someone"
        return None

    def answer(self, request_id: str, answer: StopAnswer) -> None:
        write_wherever_possible(self._answers, {"id": request_id, **vars(answer)})
