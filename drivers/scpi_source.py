"""What the SCPI source-measure units do alike."""

from drivers.links.visa import MessageLink
from drivers.scpi import Scpi


class ScpiSource:
    def __init__(self, link: MessageLink, model: str, *, rear_terminals: bool = False, interlock: bool = False) -> None:
        self._scpi = Scpi(link)
        self._model = model
        self._rear_terminals = rear_terminals
        self._interlock = interlock
        self._max_voltage_v = 0.0

    async def is_on(self) -> bool:
        return await self._scpi.flag(":OUTP?")

    async def level_v(self) -> float:
        level_v = self._scpi.number(await self._scpi.link.ask(":SOUR:VOLT:LEV?"))
        self._max_voltage_v = max(self._max_voltage_v, level_v)
        return level_v

    async def set_voltage(self, voltage_v: float) -> None:
        if not 0 <= voltage_v <= self._max_voltage_v:
            raise self._scpi.error(f"was set up for 0 to {self._max_voltage_v:g} V, not {voltage_v:g} V.")
        # An old entry in the error queue must not stop a ramp down.
        await self._scpi.command("*CLS", f":SOUR:VOLT:LEV {voltage_v:.7g}")
        # The level comes back rounded to the range's step, 50 mV at the coarsest.
        level_v = self._scpi.number(await self._scpi.link.ask(":SOUR:VOLT:LEV?"))
        if abs(level_v - voltage_v) > (0.05 if self._max_voltage_v > 21 else 0.001):
            raise self._scpi.error(f"holds {level_v:g} V after being set to {voltage_v:g} V.")

    async def switch_off(self) -> None:
        # No error check: an old entry in the queue must not make a successful switch-off look failed.
        if self._scpi.number(await self._scpi.link.ask_urgently(":OUTP OFF", ":OUTP?")) != 0:
            raise self._scpi.error("still reports its output on.")

    async def close(self) -> None:
        await self._scpi.link.close()

    async def _reset(self) -> None:
        await self._scpi.command("*RST", "*CLS")
        # The reset has selected the front terminals.
        if self._rear_terminals:
            await self._scpi.command(":ROUT:TERM REAR")
            await self._scpi.expect(":ROUT:TERM?", "REAR")

    async def _enable_output(self, max_voltage_v: float) -> None:
        await self._scpi.expect(":SOUR:FUNC?", "VOLT")
        await self._scpi.expect(":SENS:CURR:RANG:AUTO?", 1)
        await self._scpi.expect(":SOUR:VOLT:LEV?", 0)
        await self._scpi.command(":OUTP ON")
        await self._scpi.expect(":OUTP?", 1)
        self._max_voltage_v = max_voltage_v
