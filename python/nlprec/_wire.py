"""The frames that pass between this package and the program. Go's package serve describes them."""

import errno
import io
import json
import struct
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Message = dict[str, Any]

PART, REQUEST, RESULT, FAILURE, PROGRESS, SWEEP, VALUE, GRADIENT, ITERATE, ANSWER, OUTSIDE, STOP = range(1, 13)

_HEADER = struct.Struct("=QQ")
_BLOCK = 1 << 15  # values that are converted at a time, so that they stay in the cache
_SMALL = 1 << 12  # values that are cheaper to join to their header than to write apart


class Hangup(Exception):
    """The other side has closed its end."""


class Channel:
    """A pair of pipes with no buffers, which a forked process can therefore close with no effect on its parent."""

    def __init__(self, reader: io.RawIOBase, writer: io.RawIOBase) -> None:
        self._reader, self._writer = reader, writer
        self._header = bytearray(_HEADER.size)

    def close(self) -> None:
        self._reader.close()
        self._writer.close()

    def send(self, kind: int, payload: bytes = b"") -> None:
        self._write(_HEADER.pack(kind, len(payload)) + payload)

    def send_array(self, kind: int, values: NDArray[Any]) -> None:
        """Sends any real array as float64 in C order, with NaN where it is masked, and makes no whole copy of it."""
        is_ready = type(values) is np.ndarray and values.dtype == np.float64
        if is_ready and values.size <= _SMALL:
            self.send(kind, values.tobytes())
            return
        self._write(_HEADER.pack(kind, 8 * values.size))
        for block in [values] if is_ready and values.flags.c_contiguous else _blocks(values):
            self._write(block.reshape(-1).view(np.uint8).data)

    def send_request(self, request: Message) -> None:
        """Sends the arrays and bytes in a request as parts, and then the rest of it."""
        parts: list[NDArray[Any] | bytes] = []

        def refer(part: NDArray[Any] | bytes) -> Message:
            parts.append(part)
            return {"Part": len(parts) - 1} | ({} if isinstance(part, bytes) else {"Shape": part.shape})

        text = json.dumps(request, default=refer, allow_nan=False).encode()
        for part in parts:
            if isinstance(part, bytes):
                self.send(PART, part)
            else:
                self.send_array(PART, part)
        self.send(REQUEST, text)

    def receive(self) -> tuple[int, Any]:
        """Returns a question with its x, or any other message with its arrays in place."""
        parts: list[NDArray[np.uint8]] = []

        def resolve(value: Message) -> Any:
            if "Part" not in value:
                return value
            part = parts[value["Part"]]
            return part.view(np.float64).reshape(value["Shape"]) if "Shape" in value else part.tobytes()

        while True:
            self._read(memoryview(self._header))
            kind, size = _HEADER.unpack(self._header)
            payload = np.empty(size, np.uint8)
            self._read(payload.data)
            if kind >= SWEEP:
                return kind, payload.view(np.float64)
            if kind != PART:
                return kind, json.loads(payload.tobytes(), object_hook=resolve)
            parts.append(payload)

    def _read(self, into: memoryview) -> None:
        while into:
            count = self._reader.readinto(into)
            if not count:
                raise Hangup
            into = into[count:]

    def _write(self, data: bytes | memoryview) -> None:
        rest = memoryview(data)
        try:
            while rest:
                rest = rest[self._writer.write(rest) :]
        except OSError as error:
            if error.errno not in (errno.EPIPE, errno.EINVAL):  # the second is Windows' word for the first
                raise
            raise Hangup from error


def _blocks(values: NDArray[Any]) -> Iterator[Floats]:
    operands = [np.ma.getdata(values), np.ma.getmask(values)]
    walk = np.nditer(
        operands,
        ["external_loop", "buffered", "zerosize_ok"],
        op_dtypes=[np.float64, np.bool_],
        order="C",
        casting="same_kind",
        buffersize=_BLOCK,
    )
    has_mask = operands[1] is not np.ma.nomask
    for block, hidden in walk:
        yield np.where(hidden, np.nan, block) if has_mask else np.ascontiguousarray(block)
