"""The failure that the command line reports without a traceback."""


class StationError(Exception):
    """Something other than the user's files went wrong. The message gives the cause and the fix."""
