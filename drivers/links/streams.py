"""Bytes over a socket or a serial port. No call waits for longer than it is told to."""

import contextlib
import selectors
import socket
import struct
import sys
import time
from typing import Any, Protocol
from urllib.parse import urlsplit

# A line that has been silent for this long has nothing more to say.
QUIET_S = 0.05
CHUNK_BYTES = 16384
_RESET_ON_CLOSE = struct.pack("HH" if sys.platform == "win32" else "ii", 1, 0)
_Selector = getattr(selectors, "PollSelector", selectors.SelectSelector)


class Stream(Protocol):
    def write(self, data: bytes, within_s: float) -> None: ...

    def read(self, within_s: float) -> bytes:
        """Some bytes, as soon as there are any, or none if the time runs out. A lost connection is an error."""
        ...

    def is_known_quiet(self) -> bool:
        """Whether it is open with nothing to read, if that can be told with no risk of blocking."""
        ...

    def close(self, *, discard_unsent: bool) -> None: ...


class SocketStream:
    def __init__(self, connection: socket.socket) -> None:
        self._socket = connection
        connection.setblocking(False)
        # A command followed by a query otherwise stalls 40 ms.
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._readable = _Selector()
        self._readable.register(connection, selectors.EVENT_READ)

    def write(self, data: bytes, within_s: float) -> None:
        try:
            unsent = data[self._socket.send(data) :]
        except BlockingIOError:
            unsent = data
        if unsent:
            self._socket.settimeout(within_s)
            try:
                self._socket.sendall(unsent)
            except TimeoutError:
                raise TimeoutError("it does not read what is sent to it") from None
            finally:
                self._socket.setblocking(False)

    def read(self, within_s: float) -> bytes:
        if not self._readable.select(within_s):
            return b""
        if not (data := self._socket.recv(CHUNK_BYTES)):
            raise ConnectionError("it closed the connection")
        return data

    def is_known_quiet(self) -> bool:
        return not self._readable.select(0)

    def close(self, *, discard_unsent: bool) -> None:
        with self._socket, self._readable, contextlib.suppress(OSError):
            if discard_unsent:
                self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, _RESET_ON_CLOSE)


class SerialStream:
    """Over a pyserial port. Its timeouts are set once, because each change sets the whole port up again."""

    def __init__(self, port: Any, timeout_s: float) -> None:
        self._port = port
        # pyserial has no write timeout for RFC 2217. Its socket gives up by itself.
        self._is_rfc2217 = urlsplit(port.port).scheme == "rfc2217"
        if port.timeout != QUIET_S:
            port.timeout = QUIET_S
        if not self._is_rfc2217:
            port.write_timeout = timeout_s

    def write(self, data: bytes, within_s: float) -> None:
        self._port.write(data)

    def read(self, within_s: float) -> bytes:
        until_s = time.monotonic() + within_s
        while (waiting := self._port.in_waiting) or time.monotonic() < until_s:
            if data := self._port.read(min(max(waiting, 1), CHUNK_BYTES)):
                return bytes(data)
            if waiting:
                raise ConnectionError("it closed the connection")
        return b""

    def is_known_quiet(self) -> bool:
        return False

    def close(self, *, discard_unsent: bool) -> None:
        with contextlib.closing(self._port), contextlib.suppress(Exception):
            # Closing waits for unsent bytes, which flow control may hold back for good.
            if discard_unsent and not self._is_rfc2217:
                self._port.reset_output_buffer()
