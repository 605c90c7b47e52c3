"""Finds the columns that hold a log's time: one, or a date and a time of day, or one for each channel."""

import itertools
import re

import numpy as np

from config.problems import quote
from config.tables.draft import Draft
from config.tables.headings import Heading
from config.tables.kinds import TIMES
from config.tables.layout import Column
from config.tables.roles import Role
from config.tables.stamps import is_serial_date
from config.tables.units import DAY, Dimension
from config.tables.values import Floats, Values
from config.tables.vocabulary import Topic
from daq.leakage.times import UNIX_FROM_S

ANOTHER_TIME = "another time"
_OF_THE_TEST = (
    *TIMES,
    Topic.STRESS,
    Topic.TOTAL,
    Topic.START,
    Topic.ROW,
    Topic.BOARD,
    Topic.MAYBE_PART,
    Topic.PART,
    Topic.CHANNEL,
    Topic.SUPPLY,
    Topic.VALUE,
    Topic.POSITION,
)
# A spreadsheet's counts of days for the years 2000 to 2064.
_SPREADSHEET_DAYS = (36_526, 60_000)
_UNITS = ("That option also takes s, min and d", "")


def find_time(draft: Draft) -> None:
    if not draft.first(Role.TIME):
        ranks = {each: rank for each in draft.open() if (rank := _rank(draft, each)) is not None}
        if not ranks:
            _ask_for_time(draft)
            return
        best = [each for each, rank in ranks.items() if rank == min(ranks.values())]
        for heading in best if _are_per_channel(draft, best) else [_chosen(draft, best)]:
            draft.assign(heading, Role.TIME)
    times = draft.holding(Role.TIME)
    if len(times) == 1:
        _find_date(draft, times[0])
        _find_offsets(draft, draft.holding(Role.TIME)[0])
    for column in draft.holding(Role.TIME):
        if _has_doubtful_unit(draft, column):
            break
    for column in draft.holding(Role.TIME_OFFSET):
        if column.unit is None:
            draft.doubt(column.heading, "has no unit", ("If it is in seconds", "time-offset:s"))
    for heading in draft.open(lambda each: _rank(draft, each) is not None):
        draft.leave_out(heading, ANOTHER_TIME)


def runs_one_way(values: Values) -> bool:
    steps = np.diff(values.finite)
    return bool((steps >= 0).all() or (steps <= 0).all())


def _is_bare_unit(heading: Heading) -> bool:
    """As `ms`, `Minutes` and `Day` are, which may hold only a share of the time."""
    return heading.dimension is Dimension.TIME and heading.says_only(Topic.FRACTION) and not heading.is_numbered


def _is_numeric_stamp(heading: Heading, values: Values) -> bool:
    if not values.is_numeric or heading.unit or not len(values.levels):
        return False
    is_serial = heading.says(Topic.DATE, Topic.STAMP) and is_serial_date(values.lowest)
    return bool(is_serial or values.lowest >= UNIX_FROM_S)


def _rank(draft: Draft, heading: Heading) -> int | None:
    """Elapsed time comes first, since no change of the clocks can have moved it."""
    values, dimension = draft.values(heading), draft.dimension(heading)
    is_worded = (heading.says(*TIMES) or dimension is Dimension.TIME) and heading.says_only(*_OF_THE_TEST)
    if dimension not in (None, Dimension.TIME) or heading.says(Topic.UNSURE, Topic.FRACTION):
        return None
    is_still = values.is_constant and len(values.cells) > 1
    if values.is_stamps or values.is_clocks:
        is_elapsed = values.is_clocks and heading.says(Topic.ELAPSED)
        return 7 if is_still else 0 if is_elapsed else 2 if is_worded and values.is_stamps else 3 if is_worded else 5
    if not values.is_numeric:
        return 8 if is_worded else None
    if is_worded and _is_numeric_stamp(heading, values):
        return 2
    if is_worded and (dimension or Dimension.TIME in draft.default_units) and not is_still:
        is_share = _is_bare_unit(heading) and (not runs_one_way(values) or heading.unit == DAY or heading.name == "ms")
        return (4 if runs_one_way(values) else 6) if is_share else 0 if heading.says(Topic.ELAPSED) else 1
    if is_worded:
        return 7 if is_still else 6
    return 6 if (dimension or heading.says(Topic.TIME)) and runs_one_way(values) and not is_still else None


def _seconds(draft: Draft, heading: Heading) -> Floats:
    unit = draft.unit_of(heading)
    return draft.values(heading).numbers * (unit.scale if unit else 1.0)


def _are_per_channel(draft: Draft, headings: list[Heading]) -> bool:
    """Whether times and readings take turns."""
    gaps = {later.index - earlier.index for earlier, later in itertools.pairwise(headings)}
    if not gaps or min(gaps) < 2:
        return False
    names = {re.sub(r"[\d\W]", "", each.text.casefold()) for each in headings}
    columns = len(draft.table.headings) - headings[0].index
    return len(names) == 1 or (
        len(gaps) == 1 and columns <= len(headings) * min(gaps) + 1 and not _agree(draft, headings)
    )


def _agree(draft: Draft, headings: list[Heading]) -> bool:
    """Whether they are one time, but for its zero and its rounding."""
    if not all(len(draft.values(each).levels) and draft.unit_of(each) for each in headings):
        return True
    spans = [np.ptp(seconds[np.isfinite(seconds)]) for each in headings for seconds in [_seconds(draft, each)]]
    rounding = max((unit.scale for each in headings if draft.values(each).is_whole and (unit := each.unit)), default=0)
    return bool(max(spans) - min(spans) <= 0.02 * max(spans) + rounding)


def _chosen(draft: Draft, headings: list[Heading]) -> Heading:
    finest = max(headings, key=lambda each: len(draft.values(each).distinct))
    if not _agree(draft, headings):
        choices = [
            (f"If {quote(each.label)} is the time under stress", draft.option(each, Role.TIME)) for each in headings[:3]
        ]
        draft.stop("several columns hold a time, and they differ", *choices, heading=headings[0])
    return finest


def _has_no_time_of_day(values: Values) -> bool:
    return all(":" not in cell or cell.endswith((" 00:00:00", " 0:00")) for cell in values.distinct) and (
        values.is_stamps or values.is_whole
    )


def _find_date(draft: Draft, time: Column) -> None:
    """A date and a time of day may stand in two columns."""

    def is_date(heading: Heading) -> bool:
        values = draft.values(heading)
        is_stamp = values.is_stamps or (heading.says(Topic.DATE) and _is_numeric_stamp(heading, values))
        return is_stamp and _has_no_time_of_day(values)

    def is_time_of_day(heading: Heading) -> bool:
        values = draft.values(heading)
        is_share_of_a_day = heading.says(Topic.TIME) and not heading.unit and values.is_numeric and values.highest < 1
        return (values.is_clocks and not heading.says(Topic.ELAPSED)) or is_share_of_a_day

    if draft.first(Role.DATE):
        return
    if is_date(time.heading) and (clocks := draft.open(is_time_of_day)):
        draft.assign(time.heading, Role.DATE)
        draft.assign(clocks[0], Role.TIME)
    elif is_time_of_day(time.heading) and (
        dates := draft.open(lambda each: is_date(each) and not each.says(Topic.START))
    ):
        draft.assign(dates[0], Role.DATE)


def _find_offsets(draft: Draft, time: Column) -> None:
    """Such as `ms` beside whole seconds, `Minutes` beside whole hours, and a count of days beside a time of day."""
    values = draft.values(time.heading)
    first = "".join(values.distinct[:1])
    if values.is_numeric:
        step_s = (time.unit.scale if time.unit else 1.0) if values.is_whole else 0.0
    else:
        step_s = 0.0 if re.search(r":\d\d:\d\d[.,:]\d", first) else (DAY.scale, 60.0, 1.0)[min(first.count(":"), 2)]
    is_daily = not draft.first(Role.DATE) and (
        all(int(cell.split(":")[0]) < 24 for cell in values.distinct if re.match(r"\d+:", cell))
        and not any(re.match(r"\d+ ?d", cell) for cell in values.distinct)
        if values.is_clocks
        else values.is_numeric
        and time.unit is not None
        and not runs_one_way(values)
        and values.highest * time.unit.scale <= DAY.scale
    )
    shares = draft.open(lambda each: each.dimension is Dimension.TIME and draft.values(each).is_numeric)
    for heading in sorted(shares, key=lambda each: -(each.unit.scale if each.unit else 0)):
        own, seconds = draft.values(heading), _seconds(draft, heading)
        if _is_bare_unit(heading) and np.nanmax(seconds) < step_s and heading.unit:
            draft.assign(heading, Role.TIME_OFFSET)
            step_s = heading.unit.scale if own.is_whole else 0.0
        elif heading.unit == DAY and is_daily and own.is_whole and not own.is_constant:
            draft.assign(heading, Role.TIME_OFFSET)
    for heading in draft.open(lambda each: is_daily and values.is_clocks and _could_count_days(draft, each, values)):
        finding = f"looks like a count of days beside the time of day in {quote(time.label)}"
        draft.doubt(heading, finding, ("If it is", "time-offset:d"), ("If it only numbers the rows", Role.IGNORED))


def _could_count_days(draft: Draft, heading: Heading, clocks: Values) -> bool:
    """With one reading a day, the times of day alone would pass for readings a few minutes apart."""
    values = draft.values(heading)
    if draft.holding(Role.TIME_OFFSET) or not (heading.is_partly_unknown and values.is_whole and runs_one_way(values)):
        return False
    is_elapsed = re.match(r"0?0:0?0", "".join(clocks.distinct[:1]))
    return len(values.levels) > 1 and values.lowest in (0, 1) and not heading.unit and not is_elapsed


def _has_doubtful_unit(draft: Draft, column: Column) -> bool:
    heading, values, before = column.heading, draft.values(column.heading), len(draft.doubts)
    first = "".join(values.distinct[:1])
    if values.is_numeric and len(values.levels) and not draft.first(Role.DATE):
        low, high = values.lowest, values.highest
        is_days = _SPREADSHEET_DAYS[0] < low < _SPREADSHEET_DAYS[1] and high - low < 2000 and not values.is_whole
        if _is_numeric_stamp(heading, values) and (column.unit is None or not column.is_given):
            return False
        if is_days and not (column.is_given and column.unit):
            finding = f"runs {values.span}, which looks like dates that a spreadsheet saved as its count of days"
            own = (
                [(f"If they really are {column.unit.symbol} of stress", f"time:{column.unit.symbol}")]
                if column.unit
                else []
            )
            draft.doubt(heading, finding, ("If they are dates", "time:date"), *own)
        elif column.unit is None:
            option = draft.option(heading, "time:h") if heading.has_odd_unit else "--unit h"
            draft.doubt(heading, f"has no unit, and runs {values.span}", ("If it is in hours", option), _UNITS)
    elif values.is_clocks and first.count(":") == 1 and not draft.first(Role.DATE):
        if (
            re.fullmatch(r"\d\d:\d\d[.,]\d", first)
            and not (column.unit and column.is_given)
            and "m:s" not in heading.text
        ):
            finding = (
                f"has only minutes and seconds, as in {quote(first)}. A spreadsheet has cut off the dates and hours"
            )
            draft.doubt(heading, finding, ("Use the logger's own file, and not one that was saved again", ""))
        elif not (
            column.unit
            or re.search(r"(?i)[ap]\.? ?m", first)
            or re.search("(?i)h:m|m:s", heading.text)
            or draft.first(Role.TIME_OFFSET)
        ):
            finding = f"has times like {quote(first)}, which could be hours or minutes"
            draft.doubt(
                heading,
                finding,
                ("If they are hours and minutes", "--unit h"),
                ("If minutes and seconds", "--unit min"),
            )
    return len(draft.doubts) > before


def _ask_for_time(draft: Draft) -> None:
    def could_be_time(heading: Heading) -> bool:
        values = draft.values(heading)
        is_free = draft.dimension(heading) is None and not heading.says(Topic.ROW, Topic.CURRENT, Topic.VOLTAGE)
        return (
            is_free
            and values.is_numeric
            and len(values.levels) > 1
            and bool(np.mean(np.diff(values.finite) >= 0) > 0.9)
        )

    if not (found := draft.open(could_be_time)):
        advice = (
            "Name one `timestamp`, or with its unit as in time_h. Separate the columns by commas, semicolons or tabs"
        )
        draft.stop("no column holds the time", (advice, ""))
        return
    # Plain row numbers are the least likely.
    heading = min(found, key=lambda each: bool((np.diff(draft.values(each).finite) == 1).all()))
    values, unit = draft.values(heading), draft.default_units.get(Dimension.TIME)
    if values.lowest >= UNIX_FROM_S:
        choices = [("If it is Unix time", "time")]
    else:
        choices = [(f"If it is the time in {unit.symbol if unit else 'hours'}", f"time:{unit.symbol if unit else 'h'}")]
        choices += [] if unit else [("The unit after the colon may also be s, min or d", "")]
    draft.doubt(heading, f"looks like the time, since it rises {values.span}, and no heading names one", *choices)
