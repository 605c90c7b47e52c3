"""A stress as one value: a temperature, a voltage and a relative humidity."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from config.problems import BadValueError
from config.quantities import KELVIN_AT_0_C
from config.stresses import TypedStresses, parse_stresses

Floats = NDArray[np.float64]

STRESS_WORDS = {"temperature_c": "temperature", "voltage_v": "voltage", "humidity_percent": "humidity"}
STRESS_UNITS = {"temperature_c": "°C", "voltage_v": "V", "humidity_percent": "%RH"}
# A stress lies above the first value, and is at most the second.
STRESS_RANGES = {"temperature_c": (-KELVIN_AT_0_C, 1e6), "voltage_v": (0.0, 1e12), "humidity_percent": (0.0, 100.0)}


@dataclass(frozen=True)
class Condition:
    """A temperature, a voltage and a relative humidity. Each may be None where the data do not give it."""

    temperature_c: float | None = None
    voltage_v: float | None = None
    humidity_percent: float | None = None

    def __str__(self) -> str:
        return ", ".join(f"{value:g} {STRESS_UNITS[name]}" for name, value in self.given().items()) or "test stress"

    @classmethod
    def of(cls, given: "Condition | str") -> "Condition":
        """From text such as `125C,32V` or `85C,85%RH`. A condition that is not possible is refused."""
        if isinstance(given, str):
            return cls.typed(parse_stresses(given))
        if not isinstance(given, Condition):
            raise TypeError(f"Give a condition as Condition(125, 32) or as '125C,32V', and not as {given!r}.")
        for name, value in given.given().items():
            if not STRESS_RANGES[name][0] < value <= STRESS_RANGES[name][1]:
                raise BadValueError(f"a {STRESS_WORDS[name]} of {value:g} is not possible", "Correct the condition")
        return given

    @classmethod
    def typed(cls, given: TypedStresses) -> "Condition":
        if given.time_h is not None or (given.bias and given.bias.of_rated):
            raise BadValueError("a condition has no duration, and its voltage is in volts", "Write it like 135C,72V")
        return cls(given.temperature_c, given.bias.value if given.bias else None, given.humidity_percent)

    def given(self) -> dict[str, float]:
        """The stresses that have a value, by name."""
        return {name: value for name in STRESS_WORDS if (value := getattr(self, name)) is not None}


class Conditions(NamedTuple):
    """Many conditions, as an array for each stress. A stress that is not known is NaN."""

    temperature_c: Floats
    voltage_v: Floats
    humidity_percent: Floats

    @classmethod
    def of(
        cls, temperature_c: ArrayLike = np.nan, voltage_v: ArrayLike = np.nan, humidity_percent: ArrayLike = np.nan
    ) -> "Conditions":
        """A single value stands for every condition."""
        columns = (np.array(each, float, ndmin=1) for each in (temperature_c, voltage_v, humidity_percent))
        return cls(*np.broadcast_arrays(*columns))

    @classmethod
    def listing(cls, *conditions: Condition) -> "Conditions":
        return cls(*(np.array([getattr(each, name) for each in conditions], float) for name in STRESS_WORDS))

    def at(self, index: int) -> Condition:
        return Condition(*(None if math.isnan(value := float(column[index])) else value for column in self))
