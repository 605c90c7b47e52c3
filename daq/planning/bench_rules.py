"""What must hold of a bench whatever plan it runs."""

from collections.abc import Iterator

from config.bench import Bench
from config.problems import Problem, quote
from drivers import catalogue


def bench_problems(bench: Bench) -> list[Problem]:
    return [*_instrument_problems(bench), *_channel_problems(bench)]


def _instrument_problems(bench: Bench) -> Iterator[Problem]:
    user_of: dict[tuple[str, int], str] = {}
    for name, instrument in bench.instruments.items():
        model, at = catalogue.MODELS[instrument.model], ("instruments", name)
        if fix := model.address_problem(instrument.address):
            cause = f"{quote(instrument.address)} is not an address for a {instrument.model}"
            yield bench.document.problem((*at, "address"), cause, fix)
        elif (user := user_of.setdefault((instrument.address.lower(), instrument.modbus_unit), name)) != name:
            yield bench.document.problem((*at, "address"), f"{name} has the same address as {user}", "Correct one")
        if isinstance(model, catalogue.MonitorModel) and instrument.nplc not in model.nplc_choices:
            cause = f"a {instrument.model} cannot integrate over {instrument.nplc:g} mains cycles"
            choices = ", ".join(f"{nplc:g}" for nplc in model.nplc_choices)
            yield bench.document.problem((*at, "nplc"), cause, f"Use one of: {choices}")


def _channel_problems(bench: Bench) -> Iterator[Problem]:
    user_of: dict[tuple[str, int], tuple[str, str]] = {}
    for name, board in bench.boards.items():
        monitor, at = board.monitor, ("boards", name, "monitor", "channels")
        model = bench.instruments[monitor.instrument].model
        valid = catalogue.MONITORS[model].channels
        if absent := set(monitor.channels) - valid:
            cause = f"a {model} cannot read a voltage on channel {_spans(absent)}"
            yield bench.document.problem(at, cause, f"Use channels {_spans(set(valid))}")
        reused = {
            channel: user[0]
            for part, channel in zip(board.parts, monitor.channels, strict=True)
            if (user := user_of.setdefault((monitor.instrument, channel), (name, part))) != (name, part)
        }
        for other in dict.fromkeys(reused.values()):
            channels = _spans({channel for channel, user in reused.items() if user == other})
            users = f"on board {name}" if other == name else f"by boards {other} and {name}"
            cause = f"channel {channels} of {monitor.instrument} is used twice, {users}"
            yield bench.document.problem(at, cause, "Give every position a channel of its own")


def _spans(channels: set[int]) -> str:
    firsts = sorted(channel for channel in channels if channel - 1 not in channels)
    lasts = sorted(channel for channel in channels if channel + 1 not in channels)
    return ", ".join(f"{one}" if one == other else f"{one}-{other}" for one, other in zip(firsts, lasts, strict=True))
