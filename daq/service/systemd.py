"""Tells systemd that the daemon is ready, and that its tasks still make progress. Elsewhere this does nothing."""

import asyncio
import contextlib
import os
import socket
from collections.abc import Callable


def notify(message: str) -> None:
    if address := os.environ.get("NOTIFY_SOCKET"):
        with contextlib.suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as manager:
            manager.setblocking(False)
            manager.sendto(message.encode(), "\0" + address[1:] if address.startswith("@") else address)


async def feed_watchdog(is_stuck: Callable[[], bool]) -> None:
    """While a task is stuck, nothing is sent, so systemd starts the daemon again."""
    while timeout_us := int(os.environ.get("WATCHDOG_USEC", 0)):
        if not is_stuck():
            notify("WATCHDOG=1")
        await asyncio.sleep(timeout_us / 3e6)


def exit_for_restart() -> None:
    """The unit starts the daemon again on this status, and not after an ordinary stop."""
    if os.environ.get("NOTIFY_SOCKET"):
        raise SystemExit(75)
