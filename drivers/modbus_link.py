"""Holding registers over Modbus TCP, through pymodbus."""

import logging
from collections.abc import Callable
from typing import Any, Protocol
from urllib.parse import urlsplit

from drivers.backoff import Backoff
from drivers.roles import InstrumentError
from drivers.worker import Worker

# Its failures reach the caller as errors; without a handler, logging would print each of them again.
logging.getLogger("pymodbus").addHandler(logging.NullHandler())


class RegisterLink(Protocol):
    name: str

    async def read(self, register: int, count: int) -> list[int]: ...

    async def write(self, register: int, words: list[int]) -> None: ...

    async def close(self) -> None: ...


def modbus_address_problem(address: str) -> str | None:
    try:
        url = urlsplit(address)
        if url.scheme == "tcp" and url.hostname and url.port != 0 and url.path in ("", "/"):
            return None
    except ValueError:
        pass
    return "Write a Modbus TCP address such as tcp://192.0.2.11:502"


class ModbusTcpLink:
    def __init__(self, name: str, address: str, timeout_s: float, unit: int) -> None:
        from pymodbus.client import ModbusTcpClient

        url = urlsplit(address)
        self.name = name
        self._address = address
        self._unit = unit
        self._backoff = Backoff()
        self._worker = Worker(name)
        self._client: Any = ModbusTcpClient(url.hostname or "", port=url.port or 502, timeout=timeout_s, retries=0)

    async def read(self, register: int, count: int) -> list[int]:
        reply = await self._call(
            register, lambda: self._client.read_holding_registers(register, count=count, device_id=self._unit)
        )
        if len(reply.registers) != count:
            raise InstrumentError(f"{self.name} sent {len(reply.registers)} words of register {register}, not {count}.")
        return list(reply.registers)

    async def write(self, register: int, words: list[int]) -> None:
        await self._call(register, lambda: self._client.write_registers(register, words, device_id=self._unit))

    async def close(self) -> None:
        await self._worker.finish(self._client.close)

    async def _call(self, register: int, request: Callable[[], Any]) -> Any:
        def exchange() -> Any:
            try:
                return request()
            except Exception as error:  # a garbled frame can raise almost anything in its decoder
                self._client.close()
                raise InstrumentError(
                    f"{self.name} at {self._address} did not answer ({error}). Check its power, cable and address."
                ) from error

        self._backoff.refuse_if_waiting()
        try:
            reply = await self._worker.call(exchange)
        except InstrumentError as error:
            self._backoff.failed(error)
            raise
        self._backoff.succeeded()
        if reply.isError():
            raise InstrumentError(
                f"{self.name} refused register {register} with Modbus exception {reply.exception_code}. "
                "Check its data map and its set point limits."
            )
        return reply
