"""An oven as the supervisor and the runs use it, with what is known of its heat."""

import asyncio
from collections.abc import Callable, Iterator
from functools import partial

from daq.clock import Clock
from daq.core.bench_view import HOTTEST_TO_TOUCH_C, IDLE_C, Hazard, HazardCode
from daq.engine.rack import Rack
from daq.engine.sharing import SharedReading
from daq.engine.watched import Watched
from drivers.roles import ReportsSetPoint

# An oven that nothing heats must fall by a degree in this time.
_MUST_COOL_WITHIN_S = 1800.0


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
        self._limit_to_check_c: float | None = None

    @property
    def is_in_use(self) -> bool:
        return bool(self._highest_allowed_c)

    def claim(self, run_id: int, highest_allowed_c: float) -> None:
        self._highest_allowed_c[run_id] = highest_allowed_c
        self.idle_set_point_c, self._coolest, self._fails_to_cool = None, None, False
        self._limit_to_check_c = None

    def check_once_against(self, highest_allowed_c: float) -> None:
        """For a run that is taken up without its heat. An overheat may have begun before this daemon did."""
        self._limit_to_check_c = max(highest_allowed_c, IDLE_C + self._margin_c)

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
            self._passed_limit_c, self._limit_to_check_c = self._passed_limit_c or self._limit_to_check_c, None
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
