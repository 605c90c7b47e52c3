"""The headings of a stress profile, and how to tell such a table from a life table with intervals."""

import re
from collections.abc import Callable, Sequence
from itertools import pairwise

import numpy as np

from config.tables.headings import Heading
from config.tables.roles import Role
from config.tables.units import Dimension, plain_text
from config.tables.values import Values
from config.tables.vocabulary import Topic, fold, read_words

_NUMBERED = r"( ?(name|id|no|nr|number))?"
_PROFILE = re.compile(rf"((stress|test|load|step|belastungs|pruf|last) ?)?(profile?|perfil|プロファイル){_NUMBERED}")
_STEP = re.compile(rf"(step|stage|segment|schritt|stufe|paso|etape|ステップ){_NUMBERED}|no|nr")
_OF_A_STEP = re.compile(r"\b(step|stage|segment|ramp|rampe)\b")
_END = re.compile(r"\b(to|until|bis|hasta|final)\b")
# `Elapsed` is not among these, since it more often counts from the start of the test.
_DURATION = re.compile(r"(duration|dauer|duracion|duree|length|hold|dwell|haltezeit)( time)?")
_HUMIDITY_UNIT = re.compile(r"(?i)% ?(r\.? ?[hf]|hr)\b|\b(r\.? ?[hf]\.?|hr)[ _(\[]*%")
_OF_A_STRESS = (Topic.STRESS, Topic.SETPOINT, Topic.SUPPLY)
_OF_LIVES = (Topic.STATUS, Topic.CENSOR, Topic.FAILURE, Topic.LIFE, Topic.COUNT, Topic.PARTS, Topic.SERIAL, Topic.PART)
_STRESS_ROLES = (Role.TEMPERATURE, Role.VOLTAGE, Role.HUMIDITY, Role.END_VOLTAGE)


def names_profile(heading: Heading) -> bool:
    return bool(_PROFILE.fullmatch(_words(heading.text)))


def names_step(heading: Heading) -> bool:
    return bool(_STEP.fullmatch(_words(heading.text)))


def mentions_humidity(heading: Heading) -> bool:
    """By a word, or by a unit as in `Chamber (%RH)`."""
    return heading.says(Topic.HUMIDITY) or bool(_HUMIDITY_UNIT.search(plain_text(heading.text)))


def names_humidity(heading: Heading, *qualifiers: Topic) -> bool:
    """Whether it names a relative humidity, with no other words than those of the `qualifiers`."""
    # The `relative` of a humidity has the topic of an elapsed time.
    known = {Topic.HUMIDITY, Topic.ELAPSED, Topic.OVEN, *_OF_A_STRESS, *qualifiers}
    rest = re.sub(r"\b(r [hf]|rf|hr|fraction|ratio|percent|pct|relativa)\b|\bluft", "", _words(heading.text))
    wording = read_words(rest)
    is_plain = wording.topics <= known and not wording.is_partly_unknown and not re.search(r"\d\d", rest)
    return mentions_humidity(heading) and is_plain and heading.dimension in (None, Dimension.RATIO)


def step_role(heading: Heading, dimension: Dimension | None) -> Role | None:
    """The role that a heading names in a stress profile. `Role.TIME` is the end of a step."""
    if names_profile(heading) or names_step(heading):
        return Role.PROFILE if names_profile(heading) else Role.STEP
    if names_humidity(heading):
        return Role.HUMIDITY
    words = " ".join(_OF_A_STEP.sub("", _words(heading.name)).split())
    wording = read_words(_END.sub("end", words))
    topics = wording.topics - set(_OF_A_STRESS)
    if dimension in (None, Dimension.TIME) and _DURATION.fullmatch(words):
        return Role.DURATION
    if wording.is_partly_unknown or heading.is_numbered:
        return None
    if dimension in (None, Dimension.TIME) and topics - {Topic.TIME} in ({Topic.START}, {Topic.END}):
        return Role.START if Topic.START in topics else Role.TIME
    volts, degrees = {Topic.VOLTAGE, Topic.BIAS}, {Topic.TEMPERATURE, Topic.OVEN}
    if dimension is Dimension.VOLTAGE or (dimension is None and topics & volts):
        ends = {(): Role.VOLTAGE, (Topic.START,): Role.VOLTAGE, (Topic.END,): Role.END_VOLTAGE}
        # `Ramp (V)` and `Step (V)` may be the size of the change.
        return ends.get(tuple(topics - volts)) if topics or not _OF_A_STEP.search(_words(heading.name)) else None
    if dimension is Dimension.TEMPERATURE or (dimension is None and Topic.TEMPERATURE in topics):
        # A lone T has the topic of a time.
        return Role.TEMPERATURE if topics <= {*degrees, Topic.TIME} and "ramp" not in fold(heading.name) else None
    return None


def headings_suit_steps(headings: Sequence[Heading]) -> bool:
    roles = {each: step_role(each, each.dimension) for each in headings[:200]}
    has_lives = any(each.says(*_OF_LIVES, Topic.MAYBE_COUNT) for each, role in roles.items() if role is None)
    found = set(roles.values())
    return bool(found & {Role.START, Role.TIME, Role.DURATION} and found & set(_STRESS_ROLES)) and not has_lives


def holds_steps(headings: Sequence[Heading], values_of: Callable[[Heading], Values]) -> bool:
    """Whether the rows follow one another in time, each at a new stress. Parts share their times and stresses."""
    if not headings_suit_steps(headings):
        return False
    columns = {step_role(each, each.dimension): values_of(each) for each in headings}
    if Role.END_VOLTAGE in columns:
        return True
    stresses = list(zip(*(columns[role].cells for role in _STRESS_ROLES if role in columns), strict=True))
    names = columns[Role.PROFILE].cells if Role.PROFILE in columns else [""] * len(stresses)
    start, end = (columns[role].numbers if role in columns else None for role in (Role.START, Role.TIME))
    times = next((each for each in (start, end) if each is not None), np.arange(len(names)))
    order = sorted(np.argsort(times, kind="stable").tolist(), key=names.__getitem__)
    pairs = [(one, other) for one, other in pairwise(order) if names[one] == names[other]]
    if not pairs or any(times[one] == times[other] for one, other in pairs):
        return False
    changes = 2 * sum(stresses[one] != stresses[other] for one, other in pairs) > len(pairs)
    if start is None or end is None:
        return changes
    follows = 2 * sum(end[one] == start[other] for one, other in pairs) >= len(pairs)
    return bool(follows and (changes or Role.PROFILE in columns))


def _words(text: str) -> str:
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", plain_text(text[:200]))
    return " ".join(re.findall(r"[^\W_]+", fold(spaced)))
