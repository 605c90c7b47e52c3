"""Watlow F4T oven controller: loop 1, data map 1."""

import struct

from drivers.links.modbus import RegisterLink
from drivers.roles import InstrumentError, SensorError
from drivers.temperatures import require_held

_CONTROL_MODE, _AUTO = 2730, 10
_SET_POINT = 2782
_PROCESS_VALUE = 2820
_LINK_UNITS, _CELSIUS, _FAHRENHEIT = 6730, 15, 30


class WatlowF4T:
    def __init__(self, link: RegisterLink, *, low_word_first: bool) -> None:
        self._link = link
        self._word_step = -1 if low_word_first else 1

    async def identify(self) -> str:
        self._link.retry_now()
        # With the words swapped a set point still reads back as written, so the order is proved before any write.
        await self._read_celsius(_SET_POINT)
        await self._read_celsius(_PROCESS_VALUE)
        (mode,) = await self._link.read(_CONTROL_MODE, 1)
        if mode != _AUTO:
            raise InstrumentError(f"{self._link.name} is not controlling (mode {mode}). Set loop 1 to auto.")
        return "Watlow F4T, data map 1"

    async def set_temperature(self, temperature_c: float) -> None:
        self._link.retry_now()
        value = temperature_c * 1.8 + 32 if await self._speaks_fahrenheit() else temperature_c
        await self._link.write(_SET_POINT, list(struct.unpack(">2H", struct.pack(">f", value)))[:: self._word_step])
        require_held(self._link.name, await self._read_celsius(_SET_POINT), temperature_c)

    async def read_temperature_c(self) -> float:
        return await self._read_celsius(_PROCESS_VALUE)

    async def read_set_point_c(self) -> float:
        return await self._read_celsius(_SET_POINT)

    async def close(self) -> None:
        await self._link.close()

    async def _speaks_fahrenheit(self) -> bool:
        # Asked every time: it is a panel setting, and anyone can change it during a run.
        (units,) = await self._link.read(_LINK_UNITS, 1)
        if units not in (_CELSIUS, _FAHRENHEIT):
            raise InstrumentError(f"{self._link.name} reports units {units}, neither °C nor °F. Select data map 1.")
        return units == _FAHRENHEIT

    async def _read_celsius(self, register: int) -> float:
        fahrenheit = await self._speaks_fahrenheit()
        words = await self._link.read(register, 2)
        value: float = struct.unpack(">f", struct.pack(">2H", *words[:: self._word_step]))[0]
        if not -330 < value < 2000 or 0 < abs(value) < 1e-6:
            raise SensorError(
                f"{self._link.name} reports {value:g} degrees, which cannot be. "
                "Check its sensor, and that `word_order` in the bench matches its panel."
            )
        return (value - 32) / 1.8 if fahrenheit else value
