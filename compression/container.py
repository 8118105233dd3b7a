"""The stored stream: a checked envelope around blocks of bytes. The package's docstring defines it."""

import io
import lzma
import os
import struct
import zlib
from collections.abc import Iterator, Sequence
from itertools import chain, islice
from typing import IO

import numpy as np

from isoline.records.signals import Indices

SUFFIX = ".ecgz"
FORMAT_VERSION = 2
_MAGIC = b"\x89ECGZ\r\n\x1a"  # as in PNG, a transfer in text mode damages it at once
_OPENING = struct.Struct("<8sHQ")  # magic, version, length; with the CRC, the same in every version
_WORD = struct.Struct("<I")
_LZMA = {"id": lzma.FILTER_LZMA2, "dict_size": 1 << 20}
_CHUNK_BYTES = 1 << 20
UNLIMITED = 1 << 40


class DecompressionError(ValueError):
    """A stored stream cannot be read."""


def write_sealed(file: IO[bytes], version: int, head: bytes, rest: IO[bytes]) -> None:
    """A stream whose blocks are those joined in `head`, then those in the file `rest`."""
    length = _OPENING.size + len(head) + rest.seek(0, os.SEEK_END) + _WORD.size
    rest.seek(0)
    checksum = 0
    for chunk in chain(
        [_OPENING.pack(_MAGIC, version, length), head], iter(lambda: rest.read(_CHUNK_BYTES), b"")
    ):
        file.write(chunk)
        checksum = zlib.crc32(chunk, checksum)
    file.write(_WORD.pack(checksum))


def open_sealed(file: IO[bytes]) -> tuple[int, Iterator[tuple[int, int]]]:
    """The version, and each block's offset and length, of a stream that proves whole, undamaged and known."""
    size = file.seek(0, os.SEEK_END)
    file.seek(0)
    opening = file.read(_OPENING.size)
    if not opening:
        raise DecompressionError("the stream is empty")
    if not opening.startswith(_MAGIC[:size]):
        if opening[1:5] == _MAGIC[1:5]:
            raise DecompressionError("the stream is damaged at its start: was it copied as text?")
        raise DecompressionError("this is no stream from `isoline compress`, or its start is damaged")
    if size < _OPENING.size + _WORD.size:
        raise DecompressionError(f"the stream is cut short after {size} bytes")
    _, version, length = _OPENING.unpack(opening)
    if size != length:
        fault = "is cut short" if size < length else "has bytes added"
        raise DecompressionError(f"the stream {fault} or is damaged: it has {size:,} bytes, not {length:,}")
    checksum, end = zlib.crc32(opening), size - _WORD.size
    for position in range(_OPENING.size, end, _CHUNK_BYTES):
        checksum = zlib.crc32(file.read(min(_CHUNK_BYTES, end - position)), checksum)
    if _WORD.pack(checksum) != file.read():
        raise DecompressionError("the stream is damaged: its checksum does not match")
    if not 1 <= version <= FORMAT_VERSION:
        raise DecompressionError(
            f"the stream has format version {version}, and this Isoline reads up to {FORMAT_VERSION}: "
            "upgrade Isoline"
        )
    return version, _places(file, _OPENING.size, end)


def seal(blocks: Sequence[bytes], version: int = 1) -> bytes:
    file = io.BytesIO()
    write_sealed(file, version, join_blocks(blocks), io.BytesIO())
    return file.getvalue()


def unseal(data: bytes) -> list[bytes]:
    return [data[start : start + length] for start, length in open_sealed(io.BytesIO(data))[1]]


def join_blocks(blocks: Sequence[bytes]) -> bytes:
    return b"".join(_WORD.pack(len(block)) + block for block in blocks)


def split_blocks(data: bytes, most: int = UNLIMITED) -> list[bytes]:
    places = list(islice(_places(io.BytesIO(data), 0, len(data)), most + 1))
    if len(places) > most:
        raise DecompressionError("the stream is malformed: it holds more blocks than its samples need")
    return [data[start : start + length] for start, length in places]


def _places(file: IO[bytes], position: int, end: int) -> Iterator[tuple[int, int]]:
    while position < end:
        file.seek(position)
        start, length = position + _WORD.size, int.from_bytes(file.read(_WORD.size), "little")
        if (position := start + length) > end:
            raise DecompressionError("the stream is malformed: a block runs past its end")
        yield start, length


def pack_integers(values: Indices) -> bytes:
    """Signs folded into the low bit, the bytes of each significance together, then LZMA."""
    if len(values) == 0:
        return b""
    folded = (values << 1 ^ values >> 63).astype("<u8")
    width = max((int(folded.max()).bit_length() + 7) // 8, 1)
    planes = folded.view(np.uint8).reshape(-1, 8)[:, :width].T.tobytes()
    # Samples have no alignment to exploit, and the top bits of a small value say nothing about the next.
    filters = [_LZMA | {"lc": 4, "lp": 0, "pb": 0, "mode": lzma.MODE_NORMAL, "nice_len": 32}]
    return bytes([width]) + lzma.compress(planes, lzma.FORMAT_RAW, filters=filters)


def unpack_integers(block: bytes, most: int = UNLIMITED) -> Indices:
    """A few bytes of LZMA can stand for gigabytes, so it stops after `most` values."""
    if not block:
        return np.empty(0, dtype=np.int64)
    if not 1 <= block[0] <= 8:
        raise DecompressionError(f"the stream is malformed: it has integers of {block[0]} bytes")
    decompressor = lzma.LZMADecompressor(lzma.FORMAT_RAW, filters=[_LZMA])
    planes = np.frombuffer(decompressor.decompress(block[1:], most * block[0] + 1), np.uint8)
    if not decompressor.eof or len(planes) > most * block[0]:
        raise DecompressionError("the stream is malformed: a block is cut short, or longer than its lead")
    padded = np.zeros((len(planes) // block[0], 8), dtype=np.uint8)
    padded[:, : block[0]] = planes.reshape(block[0], -1).T
    folded = padded.view("<u8").ravel()
    return np.asarray((folded >> 1).astype(np.int64) ^ -(folded & 1).astype(np.int64))


def pack_differences(values: Indices) -> bytes:
    """Differences wrap at 64 bits, and so do the sums that undo them."""
    return pack_integers(np.diff(values, prepend=0))


def unpack_differences(block: bytes, most: int = UNLIMITED) -> Indices:
    return np.cumsum(unpack_integers(block, most))
