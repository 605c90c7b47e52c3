"""Things that go wrong on a bench, to be switched on and off in the simulators."""

import asyncio
import weakref
from collections.abc import AsyncIterator, Callable
from typing import Protocol

import numpy as np

from simulators.instruments.modbus import ModbusOven
from simulators.server import Reply, SocketReader, WireInstrument

WIRE_FAULTS = ("late", "partial", "garbled", "missing", "closed")
ENDLESS_FAULTS = ("flood", "trickle", "deaf")
# These end the connections that are open, and leave new ones alone.
IDLE_FAULTS = ("dropped", "forgotten")

# No protocol takes this byte for the end of a reply.
_BABBLE = b"7"
_PIECE_AND_PAUSE_S = {"flood": (_BABBLE * 16384, 0.001), "trickle": (_BABBLE, 0.02)}


class Simulator(WireInstrument, Protocol):
    async def respond(self, request: bytes) -> bytes | None: ...

    @property
    def faults(self) -> tuple[str, ...]: ...

    def set_fault(self, fault: str | None) -> None: ...


class Faulty:
    """An instrument as its link shows it, with at most one fault at a time."""

    def __init__(self, instrument: Simulator, timeout_s: float, random: np.random.Generator) -> None:
        self.instrument = instrument
        self.fault: str | None = None
        self.faults = (*WIRE_FAULTS, *ENDLESS_FAULTS, *IDLE_FAULTS, *instrument.faults)
        # On a serial port, `closed` pulls the adapter out.
        self.set_plugged: Callable[[bool], None] = lambda _: None
        self._late_s = 1.5 * timeout_s
        self._random = random
        self._mended = asyncio.Event()
        self._connections: weakref.WeakSet[SocketReader] = weakref.WeakSet()
        self._forgotten: weakref.WeakSet[SocketReader] = weakref.WeakSet()

    def set_fault(self, fault: str | None) -> None:
        """The circuit must have been advanced to now. None mends the instrument."""
        if fault is not None and fault not in self.faults:
            raise ValueError(f"Its faults are: {', '.join(self.faults)}.")
        self.fault = fault
        self.instrument.set_fault(fault)
        self.set_plugged(fault != "closed")
        self._mended.set()
        self._mended.clear()
        if fault == "forgotten":
            self._forgotten |= self._connections
        elif fault in ("dropped", "power-cut"):
            for connection in self._connections:
                connection.hang_up()

    def note_connection(self, reader: asyncio.StreamReader) -> None:
        if isinstance(reader, SocketReader):
            self._connections.add(reader)

    def has_forgotten(self, reader: asyncio.StreamReader) -> bool:
        return reader in self._forgotten

    async def read_request(self, reader: asyncio.StreamReader) -> bytes:
        identity = getattr(self.instrument, "identity", "")
        self.note_connection(reader)
        request = await self.instrument.read_request(reader)
        if self.has_forgotten(reader):
            raise ConnectionResetError
        # A connection does not outlive the instrument that it was made to.
        if self.fault in ("closed", "power-cut") or identity != getattr(self.instrument, "identity", ""):
            raise ConnectionResetError
        return request

    async def respond(self, request: bytes) -> Reply:
        if self.fault == "deaf":
            # Nothing more is read meanwhile, so what the client writes piles up.
            await self._mended.wait()
            return None
        if (reply := await self.instrument.respond(request)) is None or self.fault == "missing":
            return None
        if self.fault in _PIECE_AND_PAUSE_S:
            return self._babble()
        if self.fault == "late":
            # A client allows for a sweep on top of its timeout.
            await asyncio.sleep(self._late_s + (5.0 if request.strip() in (b"READ?", b"TRAC:ACT?") else 0.0))
        if self.fault == "partial":
            return reply[: self._random.integers(1, max(len(reply.rstrip(b"\r\n")), 2))]
        if self.fault == "garbled":
            # Modbus TCP has no checksum of its own, so only damage to its framing can be noticed.
            unchecked = isinstance(self.instrument, ModbusOven) and self.instrument.rtu_unit is None
            at = 7 if unchecked else self._random.integers(max(len(reply.rstrip(b"\r\n")), 1))
            return (
                reply[:at]
                + bytes([self._random.choice([each for each in b"#\xff" if each != reply[at]])])
                + reply[at + 1 :]
            )
        return reply

    async def _babble(self) -> AsyncIterator[bytes]:
        while self.fault in _PIECE_AND_PAUSE_S:
            piece, pause_s = _PIECE_AND_PAUSE_S[self.fault]
            yield piece
            await asyncio.sleep(pause_s)


class SharedLine:
    """Several instruments that hear every request, of which each answers its own."""

    def __init__(self, instruments: list[Faulty]) -> None:
        self._instruments = instruments

    async def read_request(self, reader: asyncio.StreamReader) -> bytes:
        for each in self._instruments:
            each.note_connection(reader)
        request = await self._instruments[0].instrument.read_request(reader)
        if any(each.has_forgotten(reader) for each in self._instruments):
            raise ConnectionResetError
        return request

    async def respond(self, request: bytes) -> Reply:
        for each in self._instruments:
            if each.fault not in ("closed", "power-cut", "deaf") and (reply := await each.respond(request)):
                return reply
        return None
