"""Instruments as the supervisor and the runs use them. Every call has a deadline, and every answer is remembered.

So whoever asks, the supervisor learns the answer, and an output can never be switched on behind its back.
"""

import asyncio
import contextlib
from collections.abc import Awaitable, Callable, Iterator
from functools import partial
from typing import TypeVar

from daq.clock import Clock
from daq.core.bench_view import DISCHARGED_V, HOTTEST_TO_TOUCH_C, IDLE_C, Hazard, HazardCode, Reading
from daq.engine.rack import Rack
from daq.engine.sharing import SharedReading
from daq.tasks import deadline
from drivers.roles import InstrumentError, Overload, ReportsSetPoint, SourceReading, WrongInstrumentError
from drivers.watched_thread import StuckError

T = TypeVar("T")

# A call that takes this long, plus so many of the instrument's timeouts, will never return.
_STUCK_AFTER_S, _TIMEOUTS_IN_A_CALL, _TIMEOUTS_IN_A_SET_UP = 15.0, 10, 30
_URGENT_WAITS_S = 2.0
SILENT_AFTER_S = 10.0
# An oven that nothing heats must fall by a degree in this time.
_MUST_COOL_WITHIN_S = 1800.0


class Watched:
    """One instrument. It gets one call at a time, so a lab's own driver need not expect two at once.

    `alert` wakes the supervisor.
    """

    def __init__(self, name: str, rack: Rack, clock: Clock, alert: Callable[[], None]) -> None:
        self.name = name
        self.latest: Reading | None = None
        self.is_stuck = False
        self._rack = rack
        self._clock = clock
        self._alert = alert
        self._timeout_s = rack.bench.instruments[name].timeout_s
        self._turn = asyncio.Lock()
        self._silent_from_s: float | None = None
        self._silence_is_acknowledged = False

    @property
    def is_in_use(self) -> bool:
        """Whether a run has switched it on."""
        return False

    @property
    def longest_call_s(self) -> float:
        return _STUCK_AFTER_S + _TIMEOUTS_IN_A_SET_UP * self._timeout_s

    @property
    def has_just_fallen_silent(self) -> bool:
        if self.latest is None or self._silent_from_s is None:
            return False
        return self.latest.time_s - self._silent_from_s < SILENT_AFTER_S

    async def call(self, job: Callable[[], Awaitable[T]], *, busy_s: float | None = None, urgent: bool = False) -> T:
        """`busy_s` marks a job of many exchanges, and is how long it measures. An `urgent` job soon jumps the queue."""
        limit_s = _STUCK_AFTER_S + _TIMEOUTS_IN_A_CALL * self._timeout_s
        limit_s = limit_s if busy_s is None else self.longest_call_s + 4 * busy_s
        has_turn = await self._take_turn(urgent)
        try:
            answer = await self._within(limit_s, job)
        except Exception as error:
            self._note_failure(error)
            raise
        finally:
            if has_turn:
                self._turn.release()
        self.is_stuck = False
        return answer

    async def measure(self, job: Callable[[], Awaitable[T]], *, busy_s: float = 0.0) -> T:
        """For a meter, of which only its health is remembered."""
        answer = await self.call(job, busy_s=busy_s)
        self._note()
        return answer

    async def identify(self) -> str:
        return await self.call(partial(self._rack.identify, self.name))

    async def confirm(self, expected: str) -> None:
        """Fail unless it is the instrument that a run began with."""
        if self._rack.identities.get(self.name) != expected and (found := await self.identify()) != expected:
            error = WrongInstrumentError(f"{self.name} now identifies as {found!r}, not {expected!r}. Was it swapped?")
            self._note_failure(error)
            raise error

    def acknowledge(self) -> None:
        self._silence_is_acknowledged = self._silent_from_s is not None

    def hazards(self) -> Iterator[Hazard]:
        if self.is_stuck:
            message = f"The driver of {self.name} is stuck in a call. Check its cable and adapter, and restart halst."
            yield Hazard(HazardCode.STUCK, self.name, message)

    def _silence(self, unknown: str) -> Iterator[Hazard]:
        # A run raises its own alarm for an instrument that it uses.
        is_silent = self._silent_from_s is not None and not self.has_just_fallen_silent
        if is_silent and not (self.is_in_use or self._silence_is_acknowledged):
            message = (
                f"{self.name} cannot be read, so halst cannot tell whether {unknown}. "
                "Check its power and cable, or use `halst acknowledge` if it is unplugged on purpose."
            )
            yield Hazard(HazardCode.SILENT, self.name, message)

    async def _identify_if_in_doubt(self) -> None:
        # While it is in use, only the run may decide whether another instrument can take its place.
        has_failed = self.latest is not None and self.latest.error is not None
        if not self.is_in_use and (has_failed or self.name not in self._rack.identities):
            await self.identify()

    async def _take_turn(self, urgent: bool) -> bool:
        if not urgent:
            return await self._turn.acquire()
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(_URGENT_WAITS_S):
                return await self._turn.acquire()
        return False

    async def _within(self, limit_s: float, job: Callable[[], Awaitable[T]]) -> T:
        began_s = self._clock.now_s()
        try:
            async with deadline(limit_s):
                return await job()
        except TimeoutError as error:
            if self._clock.now_s() - began_s < limit_s:
                raise InstrumentError(f"{self.name} did not answer in time. Check its power and cable.") from error
            raise StuckError(
                f"The driver of {self.name} did not return within {limit_s:.0f} s. Check its cable and adapter."
            ) from None

    def _note(self, value: float | None = None, *, output_on: bool | None = None) -> None:
        self.latest = Reading(time_s=self._clock.now_s(), value=value, output_on=output_on)
        self._silent_from_s, self._silence_is_acknowledged = None, False

    def _note_failure(self, error: Exception) -> None:
        self.latest = Reading(time_s=self._clock.now_s(), error=str(error) or repr(error))
        self._silent_from_s = self.latest.time_s if self._silent_from_s is None else self._silent_from_s
        self.is_stuck = isinstance(error, StuckError)
        if self.is_stuck:
            self._alert()


class WatchedSource(Watched):
    """It is in use from just before a run switches it on, until it is seen to be off."""

    def __init__(self, name: str, rack: Rack, clock: Clock, alert: Callable[[], None]) -> None:
        super().__init__(name, rack, clock, alert)
        # Someone else had it on, and no discharge has been measured since.
        self.may_have_left_charge = False
        # By run: the most that its parts which are no longer under test can draw.
        self.dead_loads_a: dict[int, float] = {}
        self._driver = rack.sources[name]
        self._highest_allowed_v: float | None = None
        self._was_last_seen_on = False
        self._level_v: float | None = None

    @property
    def is_in_use(self) -> bool:
        return self._highest_allowed_v is not None

    @property
    def has_foreign_bias(self) -> bool:
        return self._was_last_seen_on and not self.is_in_use

    def claim(self, highest_allowed_v: float) -> None:
        self._highest_allowed_v = highest_allowed_v

    def disown(self) -> None:
        """No run needs it, and it could not be switched off. So it counts as someone else's until it is."""
        self._highest_allowed_v, self._was_last_seen_on = None, True

    def release(self) -> None:
        """It is off: seen to be, or on an operator's word."""
        self._highest_allowed_v, self._was_last_seen_on, self._level_v = None, False, None
        self.dead_loads_a = {}

    async def look(self) -> None:
        await self._identify_if_in_doubt()
        if await self.is_on():
            is_foreign, level_v = self.has_foreign_bias, float("inf")
            try:
                level_v = await self.level_v()
            finally:
                self.may_have_left_charge |= is_foreign and abs(level_v) > DISCHARGED_V

    async def is_on(self) -> bool:
        self._was_last_seen_on = is_on = await self.call(self._driver.is_on)
        self._note(self.latest.value if self.latest and is_on else None, output_on=is_on)
        self._level_v = self._level_v if is_on else None
        return is_on

    async def level_v(self) -> float:
        self._level_v = await self.call(self._driver.level_v)
        return self._level_v

    async def read(self) -> SourceReading:
        reading = await self.call(self._driver.read)
        self._was_last_seen_on = True
        self._note(None if isinstance(reading.voltage_v, Overload) else reading.voltage_v, output_on=True)
        return reading

    async def is_interlock_open(self) -> bool:
        return await self.call(self._driver.is_interlock_open)

    async def was_reset(self) -> bool:
        return await self.call(self._driver.was_reset)

    async def switch_on(self, *, max_voltage_v: float, limit_a: float, highest_allowed_v: float) -> None:
        self.claim(highest_allowed_v)
        self.latest = self._level_v = None
        await self.call(partial(self._driver.switch_on, max_voltage_v=max_voltage_v, limit_a=limit_a), busy_s=0.0)

    async def set_voltage(self, voltage_v: float) -> None:
        await self.call(partial(self._driver.set_voltage, voltage_v))

    async def switch_off(self) -> None:
        """Returns only once the output is read back as off."""

        async def switch_off_and_look() -> bool:
            await self._driver.switch_off()
            return await self._driver.is_on()

        if await self.call(switch_off_and_look, urgent=True):
            self._was_last_seen_on = True
            self._note(output_on=True)
            raise InstrumentError(f"{self.name} still reports its output on.")
        self.release()
        self._note(output_on=False)

    def acknowledge(self) -> None:
        super().acknowledge()
        self.may_have_left_charge &= self.has_foreign_bias

    def hazards(self) -> Iterator[Hazard]:
        yield from super().hazards()
        if self.has_foreign_bias:
            level = "" if self._level_v is None else f" at {self._level_v:.3g} V"
            message = (
                f"The output of {self.name} is on{level}, and no run of this station switched it on. "
                "Keep clear of its boards. If nobody else is using it, use `halst stop-all`."
            )
            yield Hazard(HazardCode.FOREIGN_BIAS, self.name, message)
        elif self._highest_allowed_v is not None and abs(self._level_v or 0.0) > self._highest_allowed_v:
            message = f"{self.name} has been set to {self._level_v:.4g} V. Check that nothing else controls it."
            yield Hazard(HazardCode.OVERVOLTAGE, self.name, message)
        else:
            yield from self._silence("its output is off")


class WatchedOven(Watched):
    """It is in use while any run needs its heat."""

    def __init__(self, name: str, rack: Rack, clock: Clock, alert: Callable[[], None]) -> None:
        super().__init__(name, rack, clock, alert)
        self.is_set_by_hand = name in rack.ovens_set_by_hand
        self.shared_reading = SharedReading(self.read_temperature_c)
        self._driver = rack.ovens[name]
        self._margin_c = rack.bench.safety.overheat_margin_c
        self._setting = asyncio.Lock()
        self._highest_allowed_c: dict[int, float] = {}
        self.idle_set_point_c: float | None = None
        # The reading that it must cool from, now that nothing heats it.
        self._coolest: tuple[float, float] | None = None
        self._fails_to_cool = False
        # The limit that it passed under a run. It is overheating until it is back under this, with or without the run.
        self._passed_limit_c: float | None = None

    @property
    def is_in_use(self) -> bool:
        return bool(self._highest_allowed_c)

    def claim(self, run_id: int, highest_allowed_c: float) -> None:
        self._highest_allowed_c[run_id] = highest_allowed_c
        self.idle_set_point_c, self._coolest, self._fails_to_cool = None, None, False

    async def heat(self, run_id: int, temperature_c: float, highest_allowed_c: float) -> None:
        async with self._setting:
            self.claim(run_id, highest_allowed_c)
            if not self.is_set_by_hand:
                await self.call(partial(self._driver.set_temperature, temperature_c))

    async def release(self, run_id: int) -> None:
        """Turn the oven down, unless another run still needs it."""
        async with self._setting:
            self._highest_allowed_c.pop(run_id, None)
            if not self.is_in_use and not self.is_set_by_hand:
                await self.turn_down()

    async def turn_down(self) -> None:
        await self.call(partial(self._driver.set_temperature, IDLE_C), urgent=True)
        self.idle_set_point_c = None

    async def look(self) -> None:
        await self._identify_if_in_doubt()
        if isinstance(self._driver, ReportsSetPoint) and self._is_idle:
            set_point_c = await self.call(self._driver.read_set_point_c)
            self.idle_set_point_c = set_point_c if self._is_idle else None
        await self.read_temperature_c()

    async def read_temperature_c(self) -> float:
        temperature_c = await self.call(self._driver.read_temperature_c)
        self._note(temperature_c)
        if not self.is_in_use:
            self.follow_cooling(self._clock.now_s(), temperature_c)
        elif temperature_c > (limit_c := min(self._highest_allowed_c.values())):
            self._passed_limit_c = max(limit_c, IDLE_C + self._margin_c)
            self._alert()
        if self._passed_limit_c is not None and temperature_c <= self._passed_limit_c:
            self._passed_limit_c = None
        return temperature_c

    def follow_cooling(self, now_s: float, temperature_c: float) -> None:
        since_s, coolest_c = self._coolest or (now_s, temperature_c)
        has_risen = temperature_c > max(coolest_c, self.idle_set_point_c or IDLE_C) + self._margin_c
        is_overdue = now_s - since_s > _MUST_COOL_WITHIN_S
        has_fallen = temperature_c <= coolest_c - 1
        # An oven that is set by hand may be left hot on purpose.
        is_hot = temperature_c > HOTTEST_TO_TOUCH_C and not self.is_set_by_hand
        self._fails_to_cool = has_risen or (is_overdue and not has_fallen and is_hot)
        # A room that warms over hours is no fault, so a touchable oven is compared with a recent reading.
        is_new_start = has_fallen or (is_overdue and not self._fails_to_cool)
        self._coolest = (now_s, temperature_c) if is_new_start else (since_s, coolest_c)

    def acknowledge(self) -> None:
        super().acknowledge()
        if self.is_set_by_hand or (self.latest and (self.latest.value or float("inf")) <= HOTTEST_TO_TOUCH_C):
            self._coolest, self._fails_to_cool = None, False

    def hazards(self) -> Iterator[Hazard]:
        yield from super().hazards()
        value_c = self.latest.value if self.latest else None
        if self.is_in_use and value_c is not None and value_c > min(self._highest_allowed_c.values()):
            message = f"{self.name} is overheating: {value_c:.1f} °C. Check its controller."
            yield Hazard(HazardCode.OVERHEAT, self.name, message)
        elif self._passed_limit_c is not None and not self.is_in_use:
            message = (
                f"{self.name} is overheating: it is still above {self._passed_limit_c:g} °C. Check its controller."
            )
            yield Hazard(HazardCode.STILL_OVERHEATED, self.name, message)
        elif (self.idle_set_point_c or IDLE_C) > HOTTEST_TO_TOUCH_C:
            message = (
                f"{self.name} is set to {self.idle_set_point_c:.0f} °C, and no run of this station is using it. "
                "If nobody else is, use `halst stop-all`."
            )
            yield Hazard(HazardCode.FOREIGN_HEAT, self.name, message)
        elif self._fails_to_cool:
            message = (
                f"{self.name} is overheating: no run is using it, and it does not cool down. Check its controller."
            )
            yield Hazard(HazardCode.NOT_COOLING, self.name, message)
        else:
            yield from self._silence("it is cool")

    @property
    def _is_idle(self) -> bool:
        return not self.is_in_use and not self._setting.locked()
