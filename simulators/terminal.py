"""A pseudo-terminal that stands in for a serial port, at a path of the bench's choosing. POSIX only."""

import asyncio
import contextlib
import os
from pathlib import Path

from simulators.server import WireInstrument, pieces_of


class Terminal:
    """Use it from the simulators' thread. The path is a link, which goes and returns as a USB adapter's name does."""

    def __init__(self, instrument: WireInstrument, path: Path) -> None:
        self._instrument = instrument
        self._path = path
        self._open: contextlib.ExitStack | None = None

    def set_plugged(self, plugged: bool) -> None:
        if plugged and self._open is None:
            with contextlib.ExitStack() as opened:
                self._plug(opened)
                self._open = opened.pop_all()
        elif not plugged and self._open is not None:
            self._open.close()
            self._open = None

    def _plug(self, opened: contextlib.ExitStack) -> None:
        import tty

        loop, reader = asyncio.get_running_loop(), asyncio.StreamReader()
        ours, theirs = os.openpty()
        for end in (ours, theirs):
            opened.callback(os.close, end)
        tty.setraw(theirs)
        os.set_blocking(ours, False)
        # Only a link to nothing, such as a killed simulator leaves, is replaced.
        if self._path.is_symlink() and (not self._path.exists() or str(self._path.readlink()) == os.ttyname(theirs)):
            self._path.unlink()
        self._path.symlink_to(os.ttyname(theirs))
        opened.callback(self._path.unlink, missing_ok=True)
        loop.add_reader(ours, lambda: reader.feed_data(os.read(ours, 4096)))
        opened.callback(loop.remove_reader, ours)
        opened.callback(loop.create_task(self._converse(reader, ours)).cancel)

    async def _converse(self, reader: asyncio.StreamReader, descriptor: int) -> None:
        while True:
            # A serial line has no connection to lose: an instrument without power is just silent.
            with contextlib.suppress(ConnectionError):
                reply = await self._instrument.respond(await self._instrument.read_request(reader))
                async for piece in pieces_of(reply):
                    with contextlib.suppress(BlockingIOError):
                        os.write(descriptor, piece)
