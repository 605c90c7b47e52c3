"""One channel of a Keithley 2600B source-measure unit, in TSP, as a voltage source."""

import math

from drivers.links.visa import MessageLink
from drivers.models import Envelope
from drivers.roles import InstrumentError, InterlockError, SourceReading
from drivers.scpi import Scpi

_LOW_VOLTAGE, _HIGH_VOLTAGE = Envelope(((6, 3.0), (40, 1.0))), Envelope(((20, 1.5), (200, 0.1)))
ENVELOPES = dict.fromkeys(("2601B", "2602B", "2604B"), _LOW_VOLTAGE)
ENVELOPES |= dict.fromkeys(("2611B", "2612B", "2614B", "2634B", "2635B", "2636B"), _HIGH_VOLTAGE)
ONE_CHANNEL = ("2601B", "2611B", "2635B")

_INTERLOCK_CLOSED = 1 << 11
INTERLOCK_ABOVE_V = 20.0


class Keithley2600:
    """It touches only its own channel, since the other may be another board's."""

    def __init__(self, link: MessageLink, model: str, channel: str, *, interlock: bool = False) -> None:
        # Its identity and its numbers have the form of SCPI's.
        self._replies = Scpi(link)
        self._link = link
        self._model = model
        self._smu = f"smu{channel}"
        self._interlock = interlock
        self._max_voltage_v = 0.0

    async def identify(self) -> str:
        return await self._replies.identify((self._model,))

    async def is_on(self) -> bool:
        return await self._number(f"{self._smu}.source.output") != 0

    async def is_interlock_open(self) -> bool:
        if await self._interlock_is_closed():
            return False
        return self._interlock or self._needs_interlock(await self._number(f"{self._smu}.source.rangev"))

    async def was_reset(self) -> bool:
        return await self._link.ask(f"print(halst_{self._smu})") == "nil"

    async def level_v(self) -> float:
        level_v = await self._number(f"{self._smu}.source.levelv")
        self._max_voltage_v = max(self._max_voltage_v, level_v)
        return level_v

    async def switch_on(self, *, max_voltage_v: float, limit_a: float) -> None:
        smu, name = self._smu, self._link.name
        ENVELOPES[self._model].require(name, max_voltage_v, limit_a)
        if (self._interlock or self._needs_interlock(max_voltage_v)) and not await self._interlock_is_closed():
            raise InterlockError(f"The interlock of {name} is open. Close it.")
        for command in (
            f"{smu}.reset()",
            *([f"{smu}.source.outputenableaction = {smu}.OE_OUTPUT_OFF"] if self._interlock else []),
            f"{smu}.source.func = {smu}.OUTPUT_DCVOLTS",
            # The reset limit may be too high for the range, and the new one too high for the reset range.
            f"{smu}.source.limiti = {min(limit_a, 0.1):.7g}",
            f"{smu}.source.rangev = {max_voltage_v:.7g}",
            f"{smu}.measure.autorangei = {smu}.AUTORANGE_ON",
            f"{smu}.source.limiti = {limit_a:.7g}",
            # With the output off, it goes on draining the board at this limit.
            f"{smu}.source.offlimiti = {limit_a:.7g}",
            f"{smu}.source.levelv = 0",
            # A variable lasts until the power goes, which is how a power cut is told from the output key.
            f"halst_{smu} = 1",
        ):
            await self._command(command)
        for setting, wanted in {"source.func": 1, "source.limiti": limit_a, "source.levelv": 0}.items():
            await self._expect(setting, wanted)
        await self._command(f"{smu}.source.output = 1")
        await self._expect("source.output", 1)
        self._max_voltage_v = max_voltage_v

    async def set_voltage(self, voltage_v: float) -> None:
        if not 0 <= voltage_v <= self._max_voltage_v:
            raise self._replies.error(f"was set up for 0 to {self._max_voltage_v:g} V, not {voltage_v:g} V.")
        await self._command(f"{self._smu}.source.levelv = {voltage_v:.7g}")
        await self._expect("source.levelv", voltage_v)

    async def read(self) -> SourceReading:
        if not await self.is_on():
            raise InstrumentError(f"The output of {self._link.name} is off.")
        if await self.is_interlock_open():
            raise InterlockError(f"The interlock of {self._link.name} is open. Close it.")
        reply = await self._link.ask(f"print({self._smu}.measure.iv())")
        compliance = await self._link.ask(f"print({self._smu}.source.compliance)")
        if len(fields := reply.split("\t")) != 2 or compliance not in ("true", "false"):
            raise self._replies.error(f"sent {reply[:80]!r} and {compliance[:20]!r}, not a reading and its compliance.")
        current_a, voltage_v = map(self._replies.reading, fields)
        return SourceReading(voltage_v, current_a, compliance == "true")

    async def switch_off(self) -> None:
        reply = await self._link.ask_urgently(f"{self._smu}.source.output = 0", f"print({self._smu}.source.output)")
        if self._replies.number(reply) != 0:
            raise self._replies.error("still reports its output on.")

    async def close(self) -> None:
        await self._link.close()

    def _needs_interlock(self, voltage_v: float) -> bool:
        return ENVELOPES[self._model] is _HIGH_VOLTAGE and voltage_v > INTERLOCK_ABOVE_V

    async def _interlock_is_closed(self) -> bool:
        return bool(int(await self._number("status.measurement.condition")) & _INTERLOCK_CLOSED)

    async def _command(self, command: str) -> None:
        # All in one turn on the link, because the two channels share the error queue.
        reply = await self._link.ask("errorqueue.clear()", command, "print(errorqueue.next())")
        code, *rest = reply.split("\t")
        if self._replies.number(code) != 0:
            raise self._replies.error(f"refused {command} with {float(code):g}, {''.join(rest[:1])}.")

    async def _expect(self, setting: str, wanted: float) -> None:
        if not math.isclose(held := await self._number(f"{self._smu}.{setting}"), wanted, rel_tol=1e-3, abs_tol=1e-9):
            raise self._replies.error(f"holds {held:g} in {self._smu}.{setting} after being set to {wanted:g}.")

    async def _number(self, expression: str) -> float:
        return self._replies.number(await self._link.ask(f"print({expression})"))
