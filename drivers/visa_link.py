"""A message link over pyvisa that never hands one query the answer to another."""

import contextlib
import socket
import threading
from typing import Any, Protocol

from drivers.backoff import Backoff
from drivers.roles import InstrumentError
from drivers.worker import Worker

# pyvisa creates its shared resource manager without a lock, and every link opens from its own thread.
_MANAGER_LOCK = threading.Lock()


class MessageLink(Protocol):
    name: str

    async def ask(self, *messages: str, busy_s: float = 0.0) -> str:
        """Send the messages with nothing in between, and read the reply to the last.

        `busy_s` is how long the instrument is expected to work before it answers.
        """
        ...

    def distrust(self) -> None:
        """A reply made no sense, so the next may be its tail. Start afresh before asking again."""
        ...

    def accept_another(self) -> None:
        """Let whatever next answers at the address take the place of the instrument known so far."""
        ...

    async def close(self) -> None: ...


def visa_address_problem(address: str) -> str | None:
    from pyvisa import rname

    try:
        resource = rname.parse_resource_name(address)
    except (rname.InvalidResourceName, IndexError):
        return "Write a VISA address such as TCPIP::192.0.2.10::5025::SOCKET"
    port = str(getattr(resource, "port", "1"))
    return None if port.isdecimal() and 0 < int(port) < 65536 else "Give a port from 1 to 65535"


class VisaLink:
    """A late reply may follow any failure, so the link closes, and proves itself with `*IDN?` on reopening."""

    def __init__(self, name: str, address: str, timeout_s: float) -> None:
        self.name = name
        self._address = address
        self._timeout_s = timeout_s
        self._worker = Worker(name)
        self._resource: Any = None
        self._identity: str | None = None
        self._distrusted = False
        self._unreachable = False
        self._backoff = Backoff()

    async def ask(self, *messages: str, busy_s: float = 0.0) -> str:
        self._backoff.refuse_if_waiting()
        try:
            return await self._worker.call(lambda: self._ask(messages, busy_s))
        except InstrumentError as error:
            # Only a failure to connect backs off. One lost reply must not delay the command to switch off.
            if self._unreachable:
                self._backoff.failed(error)
            raise
        finally:
            if not self._unreachable:
                self._backoff.succeeded()

    def accept_another(self) -> None:
        self._identity, self._distrusted = None, True
        self._backoff.succeeded()

    def distrust(self) -> None:
        self._distrusted = True

    async def close(self) -> None:
        await self._worker.finish(self._drop)

    def _ask(self, messages: tuple[str, ...], busy_s: float) -> str:
        if self._distrusted:
            self._distrusted = False
            self._drop()
        try:
            if self._resource is None:
                self._unreachable = True
                self._open()
                self._unreachable = False
            self._resource.timeout = 1000 * (self._timeout_s + 2 * busy_s)
            for message in messages:
                self._resource.write(message)
            return str(self._resource.read()).strip()
        except Exception as error:  # pyvisa-py raises plain Exception for some connection failures
            self._drop()
            if isinstance(error, InstrumentError):
                raise
            raise InstrumentError(
                f"{self.name} at {self._address} did not answer {messages[0]} ({error}). "
                "Check its power, cable and address."
            ) from error

    def _open(self) -> None:
        import pyvisa

        with _MANAGER_LOCK:
            manager = pyvisa.ResourceManager("@py")
        timeout_ms = round(1000 * self._timeout_s)
        self._resource = manager.open_resource(
            self._address, open_timeout=timeout_ms, timeout=timeout_ms, read_termination="\n", write_termination="\n"
        )
        self._disable_nagle()
        identity = str(self._resource.query("*IDN?")).strip()
        if identity.count(",") < 3:
            raise InstrumentError(f"{self.name} answers *IDN? with {identity[:80]!r}. Check its address.")
        if self._identity not in (None, identity):
            raise InstrumentError(
                f"{self.name} now identifies as {identity!r}, not {self._identity!r}. Was it swapped?"
            )
        self._identity = identity

    def _disable_nagle(self) -> None:
        # A command followed by a query otherwise stalls 40 ms. pyvisa-py cannot set the VISA attribute on a socket.
        session = getattr(self._resource.visalib, "sessions", {}).get(self._resource.session)
        if isinstance(connection := getattr(session, "interface", None), socket.socket):
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    def _drop(self) -> None:
        resource, self._resource = self._resource, None
        if resource is not None:
            with contextlib.suppress(Exception):
                resource.close()
