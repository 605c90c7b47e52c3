"""A whole simulated bench, wired as its bench file says."""

import re
import zlib
from functools import partial

import numpy as np

from config.bench import Bench, Instrument, is_loopback
from config.problems import InputError, quote
from simulators.board import BoardCircuit
from simulators.faults import Faulty, Simulator
from simulators.keithley_2400 import Keithley2400
from simulators.keysight_34970a import Keysight34970A, Wire
from simulators.oven import Chamber
from simulators.parts import Parts
from simulators.server import Server
from simulators.supply import Supply
from simulators.timebase import Timebase
from simulators.watlow_f4t import WatlowF4T

_VISA_SOCKET = re.compile(r"TCPIP\d*::(?P<host>[^:]+)::(?P<port>\d+)::SOCKET", re.IGNORECASE)
_MODBUS_TCP = re.compile(r"tcp://(?P<host>[^:/]+)(:(?P<port>\d+))?/?", re.IGNORECASE)


class Rig:
    """Starts with every board loaded, every output off and every oven at 25 °C."""

    def __init__(self, bench: Bench, timebase: Timebase, seed: int) -> None:
        self._bench = bench
        self._timebase = timebase
        self._seed = seed
        self._loadings = dict.fromkeys(bench.boards, 0)
        self.chambers = {name: Chamber() for name in bench.instruments}
        self.supplies = {name: Supply(timebase) for name in bench.instruments}
        self.boards: dict[str, BoardCircuit] = {}
        for name, wiring in bench.boards.items():
            self.boards[name] = BoardCircuit(wiring, self.chambers[wiring.oven], self._fresh_parts(name))
            self.supplies[wiring.source].boards.append(self.boards[name])
        self.instruments = {name: self._build(name, entry) for name, entry in bench.instruments.items()}
        self.sockets = {
            name: Faulty(self.instruments[name], entry.timeout_s, self._random("faults", name))
            for name, entry in bench.instruments.items()
        }

    def set_fault(self, instrument: str, fault: str | None) -> None:
        for supply in self.supplies.values():
            supply.advance()
        self.sockets[instrument].set_fault(fault)

    def break_part(self, board: str, part: str, *, shorted: bool) -> None:
        """Short a part, or else open its contact."""
        circuit = self.boards[board]
        self.supplies[circuit.wiring.source].advance()
        (circuit.parts.shorted if shorted else circuit.in_contact)[circuit.wiring.parts.index(part)] = shorted

    def load(self, board: str) -> Parts:
        """Swap a board's parts for fresh ones."""
        self.supplies[self._bench.boards[board].source].advance()
        self.boards[board].load(self._fresh_parts(board))
        return self.boards[board].parts

    def serve_on_free_ports(self, server: Server) -> dict[str, str]:
        """Serve every instrument, and return the address of each."""
        addresses = {}
        for name, instrument in self.instruments.items():
            form = "tcp://127.0.0.1:{}" if isinstance(instrument, WatlowF4T) else "TCPIP::127.0.0.1::{}::SOCKET"
            addresses[name] = form.format(server.serve(self.sockets[name]))
        return addresses

    def serve_at_bench_addresses(self, server: Server) -> None:
        problems = []
        for name, entry in self._bench.instruments.items():
            problem = partial(self._bench.document.problem, ("instruments", name, "address"))
            where = _VISA_SOCKET.fullmatch(entry.address) or _MODBUS_TCP.fullmatch(entry.address)
            if where is None or not is_loopback(host := where["host"].lower().replace("localhost", "127.0.0.1")):
                cause = f"{quote(entry.address)} is not a TCP socket on loopback, where simulators listen"
                problems.append(problem(cause, "Use a copy of the bench with addresses on 127.0.0.1"))
                continue
            try:
                server.serve(self.sockets[name], host, int(where["port"] or 502))
            except OSError as error:
                problems.append(problem(f"cannot listen for {name} ({error.strerror})", "Free the port, or change it"))
        if problems:
            raise InputError(*problems)

    def _build(self, name: str, entry: Instrument) -> Simulator:
        model, random = entry.model.partition("-")[2].upper(), self._random("instrument", name)
        if model in ("2400", "2410"):
            return Keithley2400(model, self.supplies[name], self._timebase, random)
        if model in ("34970A", "34972A"):
            return Keysight34970A(model, self._wires_to(name), self._bench.mains_hz, self._timebase, random)
        if model == "F4T":
            low_word_first = entry.word_order == "low-first"
            catch_up = partial(self._catch_up_boards_in, name)
            return WatlowF4T(self.chambers[name], self._timebase, low_word_first=low_word_first, before_change=catch_up)
        cause = f"there is no simulator of a {entry.model}"
        raise InputError(self._bench.document.problem(("instruments", name, "model"), cause, "Leave it out"))

    def _wires_to(self, monitor: str) -> dict[int, Wire]:
        return {
            channel: Wire(self.supplies[wiring.source], self.boards[name], position)
            for name, wiring in self._bench.boards.items()
            if wiring.monitor.instrument == monitor
            for position, channel in enumerate(wiring.monitor.channels)
        }

    def _catch_up_boards_in(self, oven: str) -> None:
        for wiring in self._bench.boards.values():
            if wiring.oven == oven:
                self.supplies[wiring.source].advance()

    def _fresh_parts(self, board: str) -> Parts:
        self._loadings[board] += 1
        return Parts(len(self._bench.boards[board].parts), self._random("parts", board, self._loadings[board]))

    def _random(self, *purpose: object) -> np.random.Generator:
        # A stream for each purpose, so that lives do not depend on how often an instrument was polled.
        return np.random.default_rng([self._seed, zlib.crc32(repr(purpose).encode())])
