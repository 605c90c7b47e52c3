"""Keithley 2400 and 2410 source-measure units, as voltage sources."""

from dataclasses import dataclass

from drivers.roles import SourceReading
from drivers.scpi import Scpi
from drivers.visa_link import MessageLink

_REAL_COMPLIANCE = 1 << 3
_RANGE_COMPLIANCE = 1 << 16
_VOLTAGE_MEASURED = 1 << 11


@dataclass(frozen=True)
class Envelope:
    """The corners of a source's output, as (volts, amperes) by rising voltage."""

    corners: tuple[tuple[float, float], ...]

    @property
    def max_voltage_v(self) -> float:
        return self.corners[-1][0]

    def max_current_a(self, voltage_v: float) -> float:
        return next((amps for volts, amps in self.corners if voltage_v <= volts), 0.0)


ENVELOPES = {"2400": Envelope(((21, 1.05), (210, 0.105))), "2410": Envelope(((21, 1.05), (1100, 0.021)))}


class Keithley2400:
    def __init__(self, link: MessageLink, model: str, *, rear_terminals: bool = False, interlock: bool = False) -> None:
        self._scpi = Scpi(link)
        self._model = model
        self._rear_terminals = rear_terminals
        self._interlock = interlock
        self._max_voltage_v = 0.0

    async def identify(self) -> str:
        return await self._scpi.identify((self._model,))

    async def is_on(self) -> bool:
        return self._scpi.number(await self._scpi.link.ask(":OUTP?")) != 0

    async def is_interlock_open(self) -> bool:
        # Despite its name, TRIP? is 1 when output is allowed.
        return self._interlock and self._scpi.number(await self._scpi.link.ask(":OUTP:INT:TRIP?")) == 0

    async def was_reset(self) -> bool:
        return await self._scpi.link.ask(":OUTP:SMOD?") in ("NORM", "GUAR")

    async def level_v(self) -> float:
        level_v = self._scpi.number(await self._scpi.link.ask(":SOUR:VOLT:LEV?"))
        self._max_voltage_v = max(self._max_voltage_v, level_v)
        return level_v

    async def switch_on(self, *, max_voltage_v: float, limit_a: float) -> None:
        scpi = self._scpi
        if limit_a > ENVELOPES[self._model].max_current_a(max_voltage_v):
            raise scpi.error(f"cannot supply {limit_a:g} A at {max_voltage_v:g} V.")
        await scpi.command("*RST", "*CLS")
        # The reset has selected the front terminals and disabled the interlock.
        if self._rear_terminals:
            await scpi.command(":ROUT:TERM REAR")
            await scpi.expect(":ROUT:TERM?", "REAR")
        if self._interlock:
            await scpi.command(":OUTP:INT:STAT ON")
            await scpi.expect(":OUTP:INT:STAT?", 1)
        for command in (
            ":SOUR:FUNC VOLT",
            ":SOUR:VOLT:MODE FIX",
            f":SOUR:VOLT:RANG {max_voltage_v:.7g}",
            # Unless voltage is measured too, its field only echoes the level and hides a collapse in compliance.
            ":SENS:FUNC:CONC ON",
            ':SENS:FUNC "VOLT","CURR"',
            ":SENS:CURR:RANG:AUTO ON",
            f":SENS:CURR:PROT {limit_a:.7g}",
            ":FORM:ELEM VOLT,CURR,STAT",
            # Only this off state goes on draining the board at the full limit.
            ":OUTP:SMOD ZERO",
            ":SOUR:VOLT:LEV 0",
        ):
            await scpi.command(command)
        await scpi.expect(":SOUR:FUNC?", "VOLT")
        await scpi.expect(":SENS:CURR:RANG:AUTO?", 1)
        await scpi.expect(":SENS:CURR:PROT?", limit_a)
        await scpi.expect(":OUTP:SMOD?", "ZERO")
        await scpi.expect(":SOUR:VOLT:LEV?", 0)
        await scpi.command(":OUTP ON")
        await scpi.expect(":OUTP?", 1)
        self._max_voltage_v = max_voltage_v

    async def set_voltage(self, voltage_v: float) -> None:
        if not 0 <= voltage_v <= self._max_voltage_v:
            raise self._scpi.error(f"was set up for 0 to {self._max_voltage_v:g} V, not {voltage_v:g} V.")
        # An old entry in the error queue must not stop a ramp down.
        await self._scpi.command("*CLS", f":SOUR:VOLT:LEV {voltage_v:.7g}")
        # The level comes back rounded to the range's step, 50 mV at the coarsest.
        level_v = self._scpi.number(await self._scpi.link.ask(":SOUR:VOLT:LEV?"))
        if abs(level_v - voltage_v) > (0.05 if self._max_voltage_v > 21 else 0.001):
            raise self._scpi.error(f"holds {level_v:g} V after being set to {voltage_v:g} V.")

    async def read(self) -> SourceReading:
        # Never :MEAS?, which would switch the output on.
        reply = await self._scpi.link.ask(":READ?")
        fields = reply.split(",")
        if len(fields) != 3 or not (status := int(self._scpi.number(fields[2]))) & _VOLTAGE_MEASURED:
            raise self._scpi.error(f"sent {reply[:80]!r}, not a measured voltage, a current and a status.")
        return SourceReading(
            voltage_v=self._scpi.reading(fields[0]),
            current_a=self._scpi.reading(fields[1]),
            in_compliance=bool(status & (_REAL_COMPLIANCE | _RANGE_COMPLIANCE)),
        )

    async def switch_off(self) -> None:
        # No error check: an old entry in the queue must not make a successful switch-off look failed.
        if self._scpi.number(await self._scpi.link.ask(":OUTP OFF", ":OUTP?")) != 0:
            raise self._scpi.error("still reports its output on.")

    async def close(self) -> None:
        await self._scpi.link.close()
