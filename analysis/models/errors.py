"""What is raised when the data give no answer."""

from collections.abc import Callable
from typing import TypeVar

T = TypeVar("T")


class FitError(Exception):
    """The data do not determine the model. The message says why."""


def if_possible(work: Callable[[], T]) -> T | None:
    try:
        return work()
    except FitError:
        return None
