"""The lossless sample coder: slope prediction and adaptive Rice codes, in frames that decode alone.

A frame is a header and then one code for each sample. `fold` maps 0, -1, 1, -2 ... to 0, 1, 2, 3 ...

1. The first byte holds the Rice parameter k in its top five bits, and the low three bits of
   fold(previous sample). The rest of that number follows, seven bits a byte, low bits first, with 0x80 set
   on all but the last. The level starts at 6 * 2**k, and the slope at 0.
2. The prediction is the previous sample plus the last slope, moved 3 counts towards zero and no further.
   The value to code is v = fold(sample - prediction), and k is the bit length of level // 8.
3. The code is the k low bits of v, lowest first. With q = v >> k, min(q, 6) zeros follow and come off q.
   While q remains, a zero and the low bit of q - 1 follow, and q becomes (q - 1) // 2. A one ends the code.
4. The level becomes level - level // 4 + v.

Bits fill each byte from the top, and zeros pad the last.

Nothing rounds or wraps. With `bits`-bit samples a folded residual is below 2**(bits + 2) and the
level below 2**(bits + 4), so 16-bit words serve up to 12 bits and 32-bit words beyond.
"""

import functools
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from isoline.models.coders import CoderError

MAX_BITS = 24
NOISE_COUNTS = 3  # this much of a slope is taken for noise and is not extrapolated
LEVEL_SHIFT = 2  # the level is 4 times the running mean of the folded residuals
UNARY_LIMIT = 6  # larger quotients continue in an exponential code, which bounds their length
FRAME_LEVEL = 6  # shifted by the Rice parameter, the middle of the levels that give that parameter


def sample_room_bytes(bits: int) -> int:
    """The free bytes that any one sample fits in, with the byte before it that is still to be written."""
    return 1 + (len(_code(2 ** (bits + 2) - 2, 0)) + 7) // 8


def min_frame_bytes(bits: int) -> int:
    """The smallest buffer that takes any header and any one sample."""
    return len(_header(-(2 ** (bits - 1)), 0)) + sample_room_bytes(bits)


class _Predictor:
    """What encoder and decoder both know of the samples so far."""

    def __init__(self, previous: int, parameter: int) -> None:
        self.previous = previous
        self.expected = previous
        self.parameter = parameter
        self._level = FRAME_LEVEL << parameter

    def update(self, sample: int, folded: int) -> None:
        slope = sample - self.previous
        self.previous = self.expected = sample
        if slope > NOISE_COUNTS:
            self.expected += slope - NOISE_COUNTS
        elif slope < -NOISE_COUNTS:
            self.expected += slope + NOISE_COUNTS
        self._level += folded - (self._level >> LEVEL_SHIFT)
        self.parameter = (self._level >> (LEVEL_SHIFT + 1)).bit_length()


class SampleEncoder:
    """Codes a stream of signed `bits`-bit samples as frames."""

    def __init__(self, bits: int) -> None:
        if not 2 <= bits <= MAX_BITS:
            raise CoderError(f"the sample coder takes 2 to {MAX_BITS} bits a sample, not {bits}")
        self._bits = bits
        self._predictor = _Predictor(0, 0)

    def encode_frame(self, samples: Iterable[int]) -> bytes:
        """The next frame, holding all of `samples`."""
        predictor = _Predictor(self._predictor.previous, self._predictor.parameter)
        header = _header(predictor.previous, predictor.parameter)
        codes = []
        limit = 1 << (self._bits - 1)
        for sample in map(int, samples):
            if not -limit <= sample < limit:
                raise CoderError(f"the sample {sample} does not fit in {self._bits} signed bits")
            folded = _fold(sample - predictor.expected)
            codes.append(_code(folded, predictor.parameter))
            predictor.update(sample, folded)
        self._predictor = predictor
        text = "".join(codes)
        text += "0" * (-len(text) % 8)
        return header + int(text or "0", 2).to_bytes(len(text) // 8, "big")


def decode_frame(frame: bytes) -> NDArray[np.int32]:
    """The samples, in counts, of one frame from the firmware's sample coder.

    Frames hold no checksum of their own: check them in transport or storage first.
    """
    predictor, body = _read_header(frame)
    reader = _BitReader(body)
    samples = []
    limit = 1 << (MAX_BITS - 1)
    while reader.position < reader.end:
        folded = reader.read_code(predictor.parameter)
        sample = predictor.expected + _unfold(folded)
        if not -limit <= sample < limit:
            raise CoderError(f"the frame is damaged: it gives a sample of more than {MAX_BITS} bits")
        samples.append(sample)
        predictor.update(sample, folded)
    if 8 * len(body) - reader.end >= 8:
        raise CoderError("the frame is damaged: it ends in an empty byte")
    return np.array(samples, dtype=np.int32)


def _header(previous: int, parameter: int) -> bytes:
    """The Rice parameter and 3 bits of the previous sample, then its other bits, 7 to a byte."""
    rest, low = divmod(_fold(previous), 8)
    header = [parameter << 3 | low]
    while rest >= 0x80:
        header.append(rest & 0x7F | 0x80)
        rest >>= 7
    return bytes([*header, rest])


def _read_header(frame: bytes) -> tuple[_Predictor, bytes]:
    """The state that a frame starts from, and the bytes after its header."""
    last = next((place for place, byte in enumerate(frame[1:4], 1) if byte < 0x80), None)
    if last is None or frame[0] >> 3 > MAX_BITS + 1:
        raise CoderError("the frame is damaged or cut short: it has no valid header")
    rest = sum((byte & 0x7F) << 7 * place for place, byte in enumerate(frame[1 : last + 1]))
    return _Predictor(_unfold(rest << 3 | frame[0] & 7), frame[0] >> 3), frame[last + 1 :]


def _fold(value: int) -> int:
    """0, -1, 1, -2 ... become 0, 1, 2, 3 ..."""
    return 2 * value if value >= 0 else ~(2 * value)


def _unfold(folded: int) -> int:
    return ~(folded >> 1) if folded & 1 else folded >> 1


@functools.lru_cache(maxsize=4096)
def _code(value: int, parameter: int) -> str:
    """The bits that stand for `value`: its `parameter` low bits, its quotient, then a closing 1."""
    code = "".join(str(value >> place & 1) for place in range(parameter))
    quotient = value >> parameter
    zeros = min(quotient, UNARY_LIMIT)
    code += "0" * zeros
    quotient -= zeros
    while quotient:
        quotient, digit = divmod(quotient - 1, 2)
        code += f"0{digit}"
    return code + "1"


class _BitReader:
    def __init__(self, frame: bytes) -> None:
        self._text = f"{int.from_bytes(frame, 'big'):0{8 * len(frame)}b}"
        self.position = 0
        self.end = self._text.rfind("1") + 1  # every code closes with a 1, and padding is zeros

    def read_code(self, parameter: int) -> int:
        text, start = self._text, self.position + parameter
        low = int(text[self.position : start][::-1] or "0", 2)
        stop = text.find("1", start, start + UNARY_LIMIT)
        quotient = stop - start
        if stop < 0:
            stop, quotient, weight = start + UNARY_LIMIT, UNARY_LIMIT, 1
            while stop + 1 < self.end and text[stop] == "0" and weight <= 1 << (MAX_BITS + 2):
                quotient += weight * (1 + int(text[stop + 1]))
                stop, weight = stop + 2, 2 * weight
            if stop >= self.end or text[stop] == "0":
                raise CoderError("the frame is damaged or cut short: a code has no end")
        self.position = stop + 1
        return quotient << parameter | low
