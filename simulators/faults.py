"""Things that go wrong on a bench, to be switched on and off in the simulators."""

import asyncio

import numpy as np

from simulators.keithley_2400 import Keithley2400
from simulators.keysight_34970a import Keysight34970A
from simulators.modbus import ModbusInstrument
from simulators.watlow_f4t import WatlowF4T

Simulator = Keithley2400 | Keysight34970A | WatlowF4T

WIRE_FAULTS = ("late", "partial", "garbled", "missing", "closed")
_OWN_FAULTS = {
    Keithley2400: ("power-cut", "swapped", "compliance", "interlock"),
    Keysight34970A: ("power-cut", "swapped"),
    WatlowF4T: ("power-cut", "cold", "warm", "overheat", "sensor"),
}
_OVEN_ERROR_C = {"cold": -15.0, "power-cut": -15.0, "warm": 4.0, "overheat": 20.0}


class Faulty:
    """An instrument as its socket shows it, with at most one fault at a time."""

    def __init__(self, instrument: Simulator, timeout_s: float, random: np.random.Generator) -> None:
        self.instrument = instrument
        self.fault: str | None = None
        self.faults = (*WIRE_FAULTS, *_OWN_FAULTS[type(instrument)])
        self._late_s = 1.5 * timeout_s
        self._random = random
        self._identity = getattr(instrument, "identity", "")

    def set_fault(self, fault: str | None) -> None:
        """The circuit must have been advanced to now. None mends the instrument."""
        if fault is not None and fault not in self.faults:
            raise ValueError(f"Its faults are: {', '.join(self.faults)}.")
        self.fault, instrument = fault, self.instrument
        if isinstance(instrument, WatlowF4T):
            instrument.sensor_broken = fault == "sensor"
            instrument.chamber.error_c = _OVEN_ERROR_C.get(fault or "", 0.0)
            return
        instrument.identity = self._identity.replace("SIM", "SPARE") if fault == "swapped" else self._identity
        if fault == "power-cut":
            instrument.reset()
        if isinstance(instrument, Keithley2400):
            instrument.interlock_closed = fault != "interlock"
            instrument.supply.set_stray_load(0.01 if fault == "compliance" else 0.0)
            instrument.after_command()

    async def read_request(self, reader: asyncio.StreamReader) -> bytes:
        identity = getattr(self.instrument, "identity", "")
        request = await self.instrument.read_request(reader)
        # A connection does not outlive the instrument that it was made to.
        if self.fault in ("closed", "power-cut") or identity != getattr(self.instrument, "identity", ""):
            raise ConnectionResetError
        return request

    async def respond(self, request: bytes) -> bytes | None:
        if (reply := await self.instrument.respond(request)) is None or self.fault == "missing":
            return None
        if self.fault == "late":
            # A client allows for a sweep on top of its timeout.
            await asyncio.sleep(self._late_s + (5.0 if request == b"READ?\n" else 0.0))
        if self.fault == "partial":
            return reply[: self._random.integers(1, len(reply))]
        if self.fault == "garbled":
            # Modbus TCP has no checksum of its own, so only damage to its framing can be noticed.
            at = 7 if isinstance(self.instrument, ModbusInstrument) else self._random.integers(len(reply) - 1)
            return reply[:at] + bytes([self._random.choice(list(b"#\xff"))]) + reply[at + 1 :]
        return reply
