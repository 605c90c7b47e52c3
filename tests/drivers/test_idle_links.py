"""Connections that end while nothing is being asked."""

import asyncio

import pytest

from drivers import Connection, InstrumentError, MonitorSetup
from drivers.links import line
from drivers.roles import Thermocouple
from simulators.faults import IDLE_FAULTS
from simulators.server import Server
from tests.desk import entry
from tests.drivers.peers import Peer

SETUP = MonitorSetup((103, 101, 102), 1000, 150e-6)


@pytest.mark.parametrize("fault", IDLE_FAULTS)
def test_the_first_request_after_an_idle_connection_ended_works(make_desk, monkeypatch, fault):
    async def scenario(rack):
        steps = {
            "smu": rack.sources["smu"].is_on,
            "smu2": rack.sources["smu2"].is_on,
            "scan": lambda: rack.monitors["scan"].sweep(SETUP),
            "oven": rack.ovens["oven"].read_temperature_c,
            "oven2": rack.ovens["oven2"].read_temperature_c,
            "fuses": lambda: rack.fuse_monitors["fuses"].read_blown([100]),
        }
        before = await asyncio.gather(*(step() for step in steps.values()))
        for name in steps:
            desk.fault(name, fault)
        if fault == "forgotten":
            monkeypatch.setattr(line, "IDLE_S", 0.0)
        return before, await asyncio.gather(*(step() for step in steps.values()))

    desk = make_desk(smu2=entry("keithley-2400", "visa-gateway"), oven2=entry("watlow-f4", "gateway"))
    for before, after in zip(*desk.use(scenario), strict=True):
        assert after == pytest.approx(before, abs=0.5)


def test_an_adapter_that_was_plugged_in_again_while_idle_works_at_once(make_desk):
    async def scenario(rack):
        for _ in range(2):
            assert not await rack.sources["smu"].is_on()
            assert await rack.ovens["oven"].read_temperature_c() == pytest.approx(25, abs=0.5)
            for name in ("smu", "oven"):
                desk.fault(name, "closed")
                desk.fault(name, None)

    (desk := make_desk(smu=entry("keithley-2400", "rs-232"), oven=entry("watlow-f4", "rs-485"))).use(scenario)


@pytest.mark.parametrize("model", ["keysight-34972a", "keithley-daq6510"])
@pytest.mark.parametrize("noticed_by", ["sweep", "identify"])
def test_a_scanner_that_lost_power_while_idle_is_set_up_before_its_next_sweep(make_desk, model, noticed_by):
    async def scenario(rack):
        await (monitor := rack.monitors["scan"]).read_thermocouple_c(thermocouple)
        desk.fault("scan", "power-cut")
        desk.fault("scan", None)
        if noticed_by == "identify":
            await monitor.identify()
        return await monitor.read_thermocouple_c(thermocouple)

    thermocouple = Thermocouple(201, "K")
    desk = make_desk(scan=entry(model, "visa"))
    assert desk.use(scenario) == pytest.approx(25, abs=0.5)


def with_peer(scenario, link="visa_link", address="TCPIP::127.0.0.1::{}::SOCKET", terminator=b"\n"):
    async def main():
        opened = getattr(Connection(name="unit", address=address.format(server.serve(peer))), link)()
        try:
            await scenario(opened)
        finally:
            await opened.close()

    peer = Peer(terminator)
    with Server() as server:
        asyncio.run(main())
    return peer.heard


@pytest.mark.parametrize("over", [(), ("serial_link", "socket://127.0.0.1:{}", b"\r")], ids=["visa", "gateway"])
def test_a_command_that_may_have_arrived_is_never_sent_again(monkeypatch, over):
    async def scenario(link):
        await link.ask("one")
        with pytest.raises(InstrumentError):
            await link.ask("crash")
        await link.ask("two")

    monkeypatch.setattr(line, "IDLE_S", 0.0)
    assert with_peer(scenario, *over) == [b"one", b"crash", b"two"]


def test_a_second_line_is_not_kept_for_the_next_query():
    async def scenario(link):
        with pytest.raises(InstrumentError, match="reply came too"):
            await link.ask("twice")
        assert await link.ask("next") == "next"

    with_peer(scenario)
