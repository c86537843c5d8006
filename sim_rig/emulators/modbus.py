"""The server's side of Modbus TCP and RTU, for unit 1."""

import math
import struct
from abc import abstractmethod
from typing import ClassVar

from sim_rig.emulators.device import Device

BAD_FUNCTION, BAD_ADDRESS, BAD_VALUE, DEVICE_FAILURE = 1, 2, 3, 4
READ_COILS, READ_DISCRETE, READ_HOLDING, READ_INPUT = 1, 2, 3, 4
_WRITE_COIL, _WRITE_ONE, _WRITE_COILS, _WRITE_MANY = 5, 6, 15, 16
_UNIT = 1


class ModbusError(Exception):
    """Its one argument is the exception code."""


def crc(data: bytes) -> bytes:
    value = 0xFFFF
    for byte in data:
        value ^= byte
        for _ in range(8):
            value = value >> 1 ^ 0xA001 if value & 1 else value >> 1
    return value.to_bytes(2, "little")


def to_word(value: float) -> int:
    """A signed integer, held to its range."""
    return max(-32768, min(32767, round(value))) & 0xFFFF


def from_word(word: int) -> int:
    return word - 0x10000 if word & 0x8000 else word


def float_words(value: float, *, low_first: bool) -> tuple[int, int]:
    high, low = struct.unpack(">HH", struct.pack(">f", value))
    return (low, high) if low_first else (high, low)


def words_float(words: list[int], *, low_first: bool) -> float:
    if len(words) != 2:
        raise ModbusError(BAD_VALUE)
    value = struct.unpack(">f", struct.pack(">HH", *(words[::-1] if low_first else words)))[0]
    if not math.isfinite(value):
        raise ModbusError(BAD_VALUE)
    return value


class ModbusDevice(Device):
    functions: ClassVar[frozenset[int]] = frozenset({3, 4, 6, 16})
    rtu_over_tcp: ClassVar[bool] = False
    """Whether its port also takes RTU frames, as a serial device server would pass them on."""

    @abstractmethod
    def read(self, function: int, address: int, count: int) -> list[int]: ...

    @abstractmethod
    def write(self, address: int, words: list[int]) -> None: ...

    def write_coil(self, address: int, on: bool) -> None:
        raise ModbusError(BAD_FUNCTION)

    def split(self, data: bytes) -> int:
        if len(data) < 8:
            return 0
        length = _rtu_length(data) if self._is_rtu(data) else 6 + max(2, int.from_bytes(data[4:6]))
        return length if len(data) >= length else 0

    def answer(self, request: bytes) -> bytes:
        if self._is_rtu(request):
            if request[0] != _UNIT or crc(request[:-2]) != request[-2:]:
                return b""
            frame = request[:1] + self._respond(request[1:-2])
            return frame + crc(frame)
        # On Ethernet, 0 and 255 mean "the device itself".
        if request[2:4] != b"\0\0" or request[6] not in (0, _UNIT, 255):
            return b""
        body = request[6:7] + self._respond(request[7:])
        return request[:4] + len(body).to_bytes(2) + body

    def _is_rtu(self, data: bytes) -> bool:
        if self.serial or not self.rtu_over_tcp:
            return self.serial
        frame = data[: _rtu_length(data)]
        return crc(frame[:-2]) == frame[-2:] or data[2:5] != b"\0\0\0" or data[5] < 6

    def _respond(self, pdu: bytes) -> bytes:
        try:
            return pdu[:1] + self._perform(pdu[0], pdu[1:])
        except ModbusError as error:
            return bytes([pdu[0] | 0x80, error.args[0]])

    def _perform(self, function: int, data: bytes) -> bytes:
        if function not in self.functions:
            raise ModbusError(BAD_FUNCTION)
        if len(data) < 4:
            raise ModbusError(BAD_VALUE)
        address, number = struct.unpack(">HH", data[:4])
        if function <= READ_INPUT:
            return self._read(function, address, number)
        if function == _WRITE_COIL and number in (0, 0xFF00):
            self.write_coil(address, bool(number))
        elif function == _WRITE_ONE:
            self.write(address, [number])
        elif function == _WRITE_MANY and number and len(data) - 5 == 2 * number == data[4]:
            self.write(address, list(struct.unpack(f">{number}H", data[5:])))
        else:
            raise ModbusError(BAD_VALUE)
        return data[:4]

    def _read(self, function: int, address: int, count: int) -> bytes:
        bits = function <= READ_DISCRETE
        if not 1 <= count <= (2000 if bits else 125):
            raise ModbusError(BAD_VALUE)
        if address + count > 0x10000:
            raise ModbusError(BAD_ADDRESS)
        values = self.read(function, address, count)
        if bits:
            packed = sum(bit << place for place, bit in enumerate(values))
            payload = packed.to_bytes((count + 7) // 8, "little")
        else:
            payload = struct.pack(f">{count}H", *values)
        return bytes([len(payload)]) + payload


def _rtu_length(data: bytes) -> int:
    return 9 + data[6] if data[1] in (_WRITE_COILS, _WRITE_MANY) else 8
