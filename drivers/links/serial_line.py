"""Serial lines, and a link for the ASCII protocols in which several modules share one."""

import re
import socket
from dataclasses import dataclass
from typing import Any, Protocol
from urllib.parse import urlsplit

from drivers.links import trace
from drivers.links.backoff import Backoff
from drivers.links.exchange import Exchange, NoReplyError
from drivers.links.line import Line, unanswered
from drivers.links.streams import QUIET_S, SerialStream, SocketStream, Stream

_MAX_REPLY_BYTES = 1024


@dataclass(frozen=True)
class SerialSettings:
    """`framing` is data bits, parity and stop bits, as in 8N1."""

    baud: int = 9600
    framing: str = "8N1"
    flow_control: str = "none"

    @property
    def for_pyserial(self) -> dict[str, Any]:
        bits, parity, stop_bits = list(self.framing)
        return {"baudrate": self.baud, "bytesize": int(bits), "parity": parity, "stopbits": int(stop_bits)}


def is_host_and_port(address: str, scheme: str, *, default_port: int | None = None) -> bool:
    try:
        url = urlsplit(address)
        port = default_port if url.port is None else url.port
    except ValueError:
        return False
    return url.scheme == scheme and bool(url.hostname and port) and url.path in ("", "/") and not url.query


def serial_address_problem(address: str) -> str | None:
    if re.fullmatch(r"(?i)COM\d+|/[^\0\n]+", address) or any(
        is_host_and_port(address, s) for s in ("socket", "rfc2217")
    ):
        return None
    return "Write a serial port such as /dev/ttyUSB0 or COM3, or a gateway's as socket://192.0.2.12:4001"


def open_serial_line(address: str, timeout_s: float, settings: SerialSettings) -> Stream:
    # pyserial's own `socket://` ignores the timeout while it connects, and then reads for as long as bytes come.
    if (url := urlsplit(address)).scheme == "socket":
        return SocketStream(socket.create_connection((url.hostname, url.port or 0), timeout_s))
    import serial

    port = serial.serial_for_url(address, timeout=QUIET_S, exclusive=True, **settings.for_pyserial)
    return SerialStream(port, timeout_s)


class LineLink(Protocol):
    name: str
    in_doubt: bool

    async def ask(self, request: str, *, repeatable: bool = False) -> str:
        """A `repeatable` request changes nothing, so it may first be used to try a gateway's idle connection."""
        ...

    def retry_now(self) -> None:
        """Let the next request go out at once, even if the last attempts to open the line failed."""
        ...

    async def close(self) -> None: ...


class SerialLink:
    """Requests and replies that end in CR.

    A failure sets `in_doubt`. The driver clears it once a reply has shown which request it belongs to.
    """

    def __init__(self, name: str, address: str, timeout_s: float, settings: SerialSettings) -> None:
        self.name = name
        self.in_doubt = True
        self._address = address
        self._line = Line(
            name,
            lambda: open_serial_line(address, timeout_s, settings),
            timeout_s=timeout_s,
            max_bytes=_MAX_REPLY_BYTES,
            is_on_network="://" in address,
            # One silent module must not make the others on its line wait.
            survives=(NoReplyError,),
        )
        self._backoff = Backoff()

    async def ask(self, request: str, *, repeatable: bool = False) -> str:
        def talk(exchange: Exchange) -> str:
            try:
                if self.in_doubt:
                    exchange.drain()
                trace.sent(self.name, request)
                exchange.send(request.encode("ascii") + b"\r")
                return exchange.receive_line(b"\r").decode("ascii", "replace")
            except Exception:
                self.in_doubt = True
                raise

        self._backoff.refuse_if_waiting()
        try:
            reply = await self._line.run(talk, greet=self._doubt, probe=talk if repeatable else None)
        except Exception as cause:
            error = unanswered(self.name, self._address, request, cause)
            if not self._line.is_open:
                self._backoff.failed(error)
            raise error from cause
        self._backoff.succeeded()
        return reply

    def retry_now(self) -> None:
        self._backoff.succeeded()

    async def close(self) -> None:
        await self._line.close()

    def _doubt(self, _: Exchange) -> None:
        self.in_doubt = True
