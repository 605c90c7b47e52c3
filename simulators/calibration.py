"""Life and leakage of the simulated part: C08X47516, a 4.7 µF, 16 V BME capacitor.

The life models are from D. Liu's HALST paper (NASA GSFC), Table VII, and the leakage at 165 °C, 72 V from its
Table III. How leakage moves with temperature and voltage is not published: those two constants are assumptions.
"""

import math

import numpy as np
from numpy.typing import NDArray

from config.quantities import KELVIN_AT_0_C

Floats = NDArray[np.float64]

CAPACITANCE_F = 4.7e-6
LIMIT_A = 100e-6
CATASTROPHIC_BETA = 3.288
SLOW_BETA = 3.349
# Lowest, commonest and highest initial leakage at 165 °C, 72 V.
INITIAL_LEAKAGE_A = (26e-6, 45e-6, 54e-6)
# The paper quotes the source's voltage, measured through resistors that it does not give. They are taken to be these.
REFERENCE_LOOP_OHM = 21e3

_BOLTZMANN_EV_PER_K = 8.617333262e-5
_THICKNESS_UM = 2.49
_LEAKAGE_EV = 0.6
_LEAKAGE_EXPONENT = 1.5


def catastrophic_rate_per_s(temperature_c: float, voltage_v: Floats) -> Floats:
    """1/η of the catastrophic mode, a power law in voltage."""
    return _arrhenius(1.39, temperature_c, 125) * (voltage_v / 32) ** 3.249 / (8.05e5 * 60)


def slow_rate_per_s(temperature_c: float, voltage_v: Floats) -> Floats:
    """1/η of slow degradation, exponential in the field (kV/mm)."""
    return _arrhenius(3.86, temperature_c, 125) * np.exp(0.262 * (voltage_v - 32) / _THICKNESS_UM) / (2.51e9 * 60)


def leakage_factor(temperature_c: float, voltage_v: float) -> float:
    """Leakage relative to that at 165 °C, 72 V."""
    return _arrhenius(_LEAKAGE_EV, temperature_c, 165) * math.pow(voltage_v / 72, _LEAKAGE_EXPONENT)


def _arrhenius(energy_ev: float, temperature_c: float, reference_c: float) -> float:
    inverse_difference = 1 / (reference_c + KELVIN_AT_0_C) - 1 / (temperature_c + KELVIN_AT_0_C)
    return math.exp(energy_ev / _BOLTZMANN_EV_PER_K * inverse_difference)
