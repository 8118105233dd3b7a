"""From the bytes of a text file to its text and its lines, a block at a time."""

import codecs
import itertools
import re
import zlib
from collections.abc import Iterable, Iterator
from pathlib import Path

from tqdm import tqdm

from isoline.records.limits import MAX_LINE, check_size, check_unpacking
from isoline.records.other_formats import refuse_by_content, unknown_binary
from isoline.records.recording import RecordError, reading

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_CODE_PAGES = ("cp1252", "cp850", "cp932", "gb18030", "cp949", "cp1251", "cp1253")
_MICRO_UNIT = re.compile(r"[µ\u03bc][VvSs]|мк?В")  # noqa: RUF001
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1c-\x1f]")
_GZIP = b"\x1f\x8b"
_LOOK_AT = 4096
_BLOCK_BYTES = 1 << 20


def decode_text(path: Path, name: str) -> Iterator[str]:
    """The file's text in pieces, none of them empty."""
    return decode_blocks(_read(path), name, path.suffix.lower())


def decode_blocks(blocks: Iterator[bytes], name: str, suffix: str = "") -> Iterator[str]:
    first = next(blocks, b"")
    if first.startswith(_GZIP):
        blocks = _gunzip(itertools.chain([first], blocks), name)
        first = next(blocks, b"")
    refuse_by_content(name, first)
    encoding = _encoding(first)
    # A logger that loses power leaves zeros at the end, and a board that boots prints noise at the start.
    head = first[: 16 * _LOOK_AT].decode(encoding, errors="replace").rstrip("\x00\x1a")
    if len(_CONTROL.findall(head)) > len(head) / 50 or (first and not any(first[: 16 * _LOOK_AT])):
        raise unknown_binary(name, suffix)
    if len(first) < _BLOCK_BYTES and len(head) < _LOOK_AT and not head.strip("\ufeff \t\r\n"):
        raise RecordError(f"{name} is empty")
    for text in codecs.iterdecode(itertools.chain([first], blocks), encoding, errors="replace"):
        if text := text.replace("\ufeff", ""):
            yield text


def _read(path: Path) -> Iterator[bytes]:
    size = path.stat().st_size or None
    bar = tqdm(desc="reading", total=size, unit="B", unit_scale=True, delay=2, leave=False, disable=None)
    with bar, path.open("rb") as file:
        while block := file.read(_BLOCK_BYTES):
            yield block
            bar.update(len(block))


def _gunzip(blocks: Iterable[bytes], name: str) -> Iterator[bytes]:
    unpacker, packed, unpacked = zlib.decompressobj(wbits=31), 0, 0
    for block in blocks:
        while block := block.lstrip(b"\0") if unpacker.eof else block:
            if unpacker.eof:  # files can be joined end to end
                unpacker = zlib.decompressobj(wbits=31)
            with reading(name, "a gzip file"):
                content = unpacker.decompress(block, _BLOCK_BYTES)
            rest = unpacker.unused_data if unpacker.eof else unpacker.unconsumed_tail
            packed, unpacked, block = packed + len(block) - len(rest), unpacked + len(content), rest
            check_unpacking(name, packed, unpacked)
            if content:
                yield content
    if not unpacker.eof:
        raise RecordError(f"{name} is truncated: the gzip stream breaks off. Unpack what it holds with gzip")


def split_lines(text: Iterable[str], name: str) -> Iterator[list[str]]:
    """Blocks of whole lines, whatever ends them."""
    unfinished: list[str] = []
    length, after_return = 0, False
    for piece in text:
        if after_return:
            piece = piece.lstrip("\r")
            piece, after_return = piece.removeprefix("\n"), not piece
        if "\r" in piece:
            after_return = piece.endswith("\r")
            piece = piece.replace("\r\n", "\n") if "\r\r" not in piece else re.sub(r"\r+\n?", "\n", piece)
            piece = piece.replace("\r", "\n")
        lines = piece.split("\n")
        unfinished.append(lines[0])
        length += len(lines[0])
        check_size(name, "characters in a line", length, MAX_LINE)
        if len(lines) > 1:
            lines[0], unfinished = "".join(unfinished), [lines.pop()]
            length = len(unfinished[0])
            yield lines
    if last := "".join(unfinished).rstrip("\x00\x1a"):
        yield [last]


def _encoding(start: bytes) -> str:
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    head = start[:_LOOK_AT]
    for zeros, letters, encoding in ((1, 0, "utf-16-le"), (0, 1, "utf-16-be")):
        if head[zeros::2].count(0) > 0.4 * len(head) and head[letters::2].count(0) == 0:
            return encoding
    # A stray byte, or a character that the block cuts in two, does not make it a code page.
    text = codecs.getincrementaldecoder("utf-8")("replace").decode(start)
    wrong, wide = text.count("\ufffd"), len(text) - len(text.encode("ascii", "ignore"))
    return "utf-8" if wrong <= wide / 4 else _code_page(start)


def _code_page(content: bytes) -> str:
    """Digits are the same in all of them, so this decides only how names and the micro sign are read."""
    words = b"\n".join(line for line in content[: 16 * _LOOK_AT].splitlines() if not line.isascii())
    for encoding in _CODE_PAGES:
        if _MICRO_UNIT.search(words.decode(encoding, errors="replace")):
            return encoding
    if re.search(rb"[\x80-\xff]{4}", words):
        from charset_normalizer import from_bytes

        if guess := from_bytes(words, cp_isolation=list(_CODE_PAGES)).best():
            return guess.encoding
    return _CODE_PAGES[0]
