"""The failure that the command line reports without a traceback."""


class StationError(Exception):
    """Something other than the user's files went wrong. The message gives the cause and the fix."""


class RefusedError(StationError):
    """An action that makes no sense for a run as it stands."""


class NoSuchRunError(RefusedError):
    def __init__(self, run_id: int) -> None:
        super().__init__(f"There is no run {run_id}. See `halst status`.")
