"""Lossless and lossy coding of recordings, and the stream that stores them.

The LZMA and wavelet coders follow A. Kumar's PhD thesis (Bennett University, 2019). Unlike there, differences
run through a whole piece, the coefficients' values are kept (a mask cannot restore a waveform), and the
three-band taps are corrected to block DC.

The stream
----------
Numbers are little-endian. A block is a 32-bit length and that many bytes.

    8 bytes   89 45 43 47 5A 0D 0A 1A
    2         the version
    8         the length of the whole stream
    ...       a block of UTF-8 JSON, then a block for each piece, lead after lead
    4         zlib's CRC-32 of all the bytes before it

Only the fourth row may change in later versions. The JSON holds `start` (ISO 8601 or null) and `leads`, each
with `name`, `fs`, `samples`, `gain` (counts per mV or null), `method`, `max_error_uv`, `prd_percent` and
`prdn_percent`.

In version 1 a lead is one piece, which must fit in memory. In version 2 it is cut into pieces of 2**20
samples and a rest, each coded alone. Where no lead is longer than that, the stream states version 1.
tests/compression/streams/ holds streams of both versions, which every release must open.

A piece
-------
Packed integers are folded (0, -1, 1, -2 ... become 0, 1, 2, 3 ...), then written as a byte with their width
in bytes and a raw LZMA2 stream (1 MiB dictionary) of all their lowest bytes, all their next bytes, and so on.
No integers give no bytes. Packed differences are packed integers whose running sum, modulo 2**64, gives the
values.

A piece's block holds blocks of its own. The first has packed differences: the start and stop of each run of
missing samples. For `rice` and `lzma` the others are:

2. Two float64. A sample in mV is integer / first * second. This block is empty where there is a table.
3. The table: packed differences of the bit patterns of the n distinct float64 values, in ascending order of
   value. A sample is the entry at integer + n // 2.
4. The integers of the samples that are present. `rice` has a block for each frame of 65,536 samples, as
   models/coders/samples.py defines it. `lzma` has packed differences.

For `two-band` and `three-band` they are:

2. float64: an offset to add after synthesis, then each band's step, lowest band first.
3. Packed differences: the lowest band, in steps.
4. Packed integers for the other bands, joined lowest first: the zeros before each other value.
5. Packed integers: those values.

These two pad the piece to a multiple of 16 or 81 samples, and split the lowest band four times. `two-band` is
PyWavelets' bior3.1 in periodization mode, and banks.py defines `three-band`.
"""

from isoline.compression.container import SUFFIX, DecompressionError
from isoline.compression.leads import (
    DEFAULT_PRD_PERCENT,
    METHODS,
    Compressed,
    compress_leads,
    decompress_leads,
)

__all__ = [
    "DEFAULT_PRD_PERCENT",
    "METHODS",
    "SUFFIX",
    "Compressed",
    "DecompressionError",
    "compress_leads",
    "decompress_leads",
]
