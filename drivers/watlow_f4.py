"""Watlow F4 oven controller: input 1 and set point 1."""

from dataclasses import dataclass

from drivers.links.modbus import RegisterLink
from drivers.roles import InstrumentError, SensorError
from drivers.temperatures import require_held, scaled_word, signed

_TEMPERATURE = 100
_INPUT_ERROR = 101
_MODE, _IN_A_PROFILE = 200, (2, 3)
_SET_POINT = 300
_DECIMALS = 606
_UNITS, _FAHRENHEIT, _CELSIUS = 901, 0, 1


@dataclass(frozen=True)
class _Scale:
    decimals: int
    fahrenheit: bool

    def celsius(self, word: int) -> float:
        value = signed(word) / 10.0**self.decimals
        return (value - 32) / 1.8 if self.fahrenheit else value


class WatlowF4:
    def __init__(self, link: RegisterLink) -> None:
        self._link = link

    async def identify(self) -> str:
        self._link.retry_now()
        await self.read_temperature_c()
        await self._refuse_profile()
        return "Watlow F4"

    async def set_temperature(self, temperature_c: float) -> None:
        self._link.retry_now()
        scale, name = await self._scale(), self._link.name
        word = scaled_word(name, temperature_c * 1.8 + 32 if scale.fahrenheit else temperature_c, scale.decimals)
        await self._link.write(_SET_POINT, [word])
        require_held(name, scale.celsius(await self._word(_SET_POINT)), temperature_c, 10.0**-scale.decimals)
        await self._refuse_profile()

    async def read_temperature_c(self) -> float:
        temperature_c = (await self._scale()).celsius(await self._word(_TEMPERATURE))
        if error := await self._word(_INPUT_ERROR):
            raise SensorError(f"{self._link.name} reports error {error} at its input. Check its sensor.")
        return temperature_c

    async def read_set_point_c(self) -> float:
        return (await self._scale()).celsius(await self._word(_SET_POINT))

    async def close(self) -> None:
        await self._link.close()

    async def _refuse_profile(self) -> None:
        if await self._word(_MODE) in _IN_A_PROFILE:
            raise InstrumentError(f"{self._link.name} is in a profile, which overrides its set point. End the profile.")

    async def _scale(self) -> _Scale:
        # Asked every time: both are panel settings, and anyone can change them during a run.
        decimals, units = await self._word(_DECIMALS), await self._word(_UNITS)
        if decimals > 3 or units not in (_FAHRENHEIT, _CELSIUS):
            raise InstrumentError(
                f"{self._link.name} reports {decimals} decimals and units {units}, as no F4 does. Check its model."
            )
        return _Scale(decimals, units == _FAHRENHEIT)

    async def _word(self, register: int) -> int:
        return (await self._link.read(register, 1))[0]
