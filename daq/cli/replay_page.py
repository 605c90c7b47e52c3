"""The operator's page beside a replay."""

import asyncio
import contextlib
from collections.abc import AsyncIterator

from daq.cli import output
from daq.cli.watch_page import is_attended, showing_page
from daq.page.replayed import shown
from daq.replay.player import Played
from daq.service.signals import on_stop_signal


@contextlib.asynccontextmanager
async def on_the_page(name: str, replay: Played) -> AsyncIterator[None]:
    async with shown(name, replay) as showing, showing_page(showing.site, f"/run/{showing.run_id}"):
        yield
        showing.finish()
        if is_attended():
            output.console(stderr=True).print("The page stays open until you press Ctrl-C.")
            with on_stop_signal((stop := asyncio.Event()).set):
                await stop.wait()
