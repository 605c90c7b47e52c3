"""The server side of Modbus TCP: holding registers, by functions 3, 4, 6 and 16."""

import asyncio
import struct

ILLEGAL_FUNCTION, ILLEGAL_ADDRESS, ILLEGAL_VALUE = 1, 2, 3


class ModbusError(Exception):
    def __init__(self, code: int) -> None:
        self.code = code


class ModbusInstrument:
    def read_registers(self, start: int, count: int) -> list[int]:
        raise NotImplementedError

    def write_registers(self, start: int, words: list[int]) -> None:
        raise NotImplementedError

    async def read_request(self, reader: asyncio.StreamReader) -> bytes:
        header = await reader.readexactly(6)
        return header + await reader.readexactly(int.from_bytes(header[4:]))

    async def respond(self, request: bytes) -> bytes | None:
        if len(request) < 8 or request[2:4] != b"\0\0":
            return None
        unit, function, data = request[6], request[7], request[8:]
        try:
            reply = bytes([unit, function]) + self._execute(function, data)
        except ModbusError as error:
            reply = bytes([unit, function | 0x80, error.code])
        return request[:4] + len(reply).to_bytes(2) + reply

    def _execute(self, function: int, data: bytes) -> bytes:
        if function not in (3, 4, 6, 16):
            raise ModbusError(ILLEGAL_FUNCTION)
        if len(data) < 4:
            raise ModbusError(ILLEGAL_VALUE)
        start, count = struct.unpack(">2H", data[:4])
        if function == 6:
            self.write_registers(start, [count])
            return data[:4]
        if not 1 <= count <= 125 or (function == 16 and len(data) != 5 + 2 * count):
            raise ModbusError(ILLEGAL_VALUE)
        if function == 16:
            self.write_registers(start, list(struct.unpack(f">{count}H", data[5:])))
            return data[:4]
        return struct.pack(f">B{count}H", 2 * count, *self.read_registers(start, count))
