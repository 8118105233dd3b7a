"""Fuzz Isoline's parsers of files, guided by coverage. Needs the extras `test` and `fuzz`.

An input passes if it is read, or refused with Isoline's own error, within 5 s of CPU and 1 GB, and without a
warning. Each new way of failing is saved in the folder `--keep`, and the run goes on.
"""

import contextlib
import json
import os
import re
import resource
import subprocess
import sys
import tempfile
import time
import traceback
import warnings
from collections import Counter
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import click

ROOT = Path(__file__).resolve().parents[1]
TARGETS = ("text", "json", "xml", "wfdb", "edf", "stream", "design")
LONGEST_S = 5
MEMORY_BYTES = 1 << 30
SEED_BYTES = 3000
WORDS = [
    *(
        "NaN",
        "null",
        "1e999",
        "-1",
        "0",
        "0.0",
        "4294967296",
        "99999999999999999999",
        "1e-300",
        "0x7F",
        "[]",
        "{}",
    ),
    *(
        "\n",
        "\r",
        "\t",
        ",",
        ";",
        '"',
        " -> ",
        "12:00:00.5",
        "2026-01-05 ",
        "µV",
        " Hz",
        "counts/mV",
        "leads off",
    ),
    *("time", "ecg", "fs", "~", "../", "x2", ":3", "+4", "sep=", "true", "inf", "nan"),
]


def seeds(target: str) -> Iterator[bytes]:
    """What the tests read, cut short."""
    from support.layouts import LAYOUTS, UV, aecg, muse

    def short(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: short(item) for key, item in list(value.items())[:25]}
        return (
            [short(item) for item in value[: 8 if isinstance(value[0], dict) else 25]]
            if value and isinstance(value, list)
            else value
        )

    texts = {name: content for name, (content, *_) in LAYOUTS.items() if isinstance(content, str)}
    if target == "text":
        from records.test_text import SAME_ECG

        tables = [text for name, text in texts.items() if name.endswith((".csv", ".txt"))]
        yield from (table.encode()[:SEED_BYTES] for table in tables)
        for content in SAME_ECG.values():  # these need fewer rows
            yield (content.encode() if isinstance(content, str) else content)[: SEED_BYTES // 8]
    elif target == "json":
        yield from (
            json.dumps(short(json.loads(text))).encode()
            for name, text in texts.items()
            if name.endswith(".json")
        )
        yield texts["log.jsonl"].encode()[:SEED_BYTES]
    elif target == "xml":
        yield aecg(digits=UV[:50]).encode()
        yield re.sub(r"(<WaveFormData>.{64})[^<]*", r"\1", muse(24)).encode()
    elif target == "wfdb":
        for storage in ("8", "16x2:3+4", "24", "80", "212", "310", "311", "516"):
            signals = f"r.dat {storage} 200(9)/mV 12 0 1 2 0 II\nr.dat {storage}\n"
            yield f"r 2 360/1(0) 300 1:2:3 4/5/2006\n{signals}".encode()
        yield from (b"r/3 1 250 900\npart 400\n~ 100\npart 400\n", b"r/2 1 250\nlayout 0\npart 400\n")
    elif target == "edf":
        import edfio

        kinds: list[Any] = [(edfio.Edf, edfio.EdfSignal), (edfio.Bdf, edfio.BdfSignal)]
        for file, signal in kinds:
            lead = signal(UV[:300].astype(float), 100, label="ECG", physical_dimension="uV")
            content = file([lead], annotations=[edfio.EdfAnnotation(1, None, "a")]).to_bytes()
            yield from (content, content.replace(b"DF+C", b"DF+D"))
    elif target == "stream":
        import isoline
        from isoline.compression import container

        signal = UV[:300] / 1000
        signal[40:50] = float("nan")
        for method in ("rice", "lzma", "two-band", "three-band"):
            yield container.join_blocks(container.unseal(isoline.compress(signal, 250, method=method).data))
    else:
        yield from (
            path.read_bytes() for folder in ("codegen", "tests") for path in (ROOT / folder).rglob("*.toml")
        )


def reader(target: str, folder: Path) -> tuple[Callable[[bytes], object], type[Exception]]:
    """What reads one input to its end, and the error that it may raise."""
    path = folder / {"wfdb": "r.hea", "edf": "r.edf", "design": "r.toml"}.get(target, "r.txt")
    if target == "design":
        from isoline.codegen.design import DesignError, DesignWarning, load_design

        def load(content: bytes) -> None:
            path.write_bytes(content)
            with warnings.catch_warnings(action="ignore", category=DesignWarning):  # tells of an old key
                load_design(path)

        return load, DesignError
    if target == "stream":
        import io

        from isoline.compression import container, decompress_leads

        def decompress(content: bytes) -> None:
            # With a checksum that is right, or the fuzzer would never get past it.
            container.write_sealed(file := io.BytesIO(), 1 + len(content) % 2, content, io.BytesIO())
            decompress_leads(file.getvalue() if len(content) > 40 else file.getvalue()[:9] + content)

        return decompress, container.DecompressionError

    from isoline.records.reading import open_record
    from isoline.records.recording import RecordError

    (folder / "r.dat").write_bytes(bytes(at * 7 % 256 * (at % 2 == 0) for at in range(4000)))
    (folder / "part.hea").write_text("part 1 250 400\nr.dat 16 200 16 0 0 0 0 II\n")
    (folder / "layout.hea").write_text("layout 1 250 0\n~ 0 200 16 0 0 0 0 II\n")
    choices: list[dict[str, Any]] = [
        {},
        {"unit": "uV"},
        {"fs": 250, "gain": 1000},
        {"leads": "all", "unit": "uV"},
    ]

    def read(content: bytes) -> None:
        path.write_bytes(content)
        opened = open_record(path, **choices[sum(content) % len(choices)])
        opened.describe()
        for lead in opened.leads:
            for start in (0, max(lead.length - 10_000, 0)):
                stop = min(start + 10_000, lead.length)
                assert len(lead.read_mv(start, stop)) == stop - start > 0

    return read, RecordError


def fuzz(target: str, seconds: float, keep: Path, folder: Path) -> None:
    """Ends the process."""
    import atheris

    sys.path.insert(0, str(ROOT / "tests"))
    with atheris.instrument_imports(include=["isoline"]):
        read, refusal = reader(target, folder)
    (corpus := keep / f"{target}-corpus").mkdir(parents=True, exist_ok=True)
    for index, seed in enumerate(seeds(target)):
        (corpus / f"seed-{index}").write_bytes(seed)
    escaped = ("".join(f"\\x{byte:02x}" for byte in word.encode()) for word in WORDS)
    (folder / "words").write_text("".join(f'"{word}"\n' for word in escaped))
    outcomes: Counter[str] = Counter()
    failures: set[str] = set()
    began, began_cpu = time.monotonic(), time.process_time()

    def fail(content: bytes, place: str, cause: str) -> None:
        outcomes["failed"] += 1
        if place not in failures:
            failures.add(place)
            (saved := keep / f"{target}-{place}").write_bytes(content)
            print(f"{saved}: {cause[:300]}", flush=True)

    def try_one(content: bytes) -> None:
        before = time.process_time()
        try:
            with warnings.catch_warnings(action="error"):
                read(content)
            outcomes["read"] += 1
        except refusal:
            outcomes["refused"] += 1
        except Exception as error:
            frames = [
                one
                for one in traceback.extract_tb(error.__traceback__)
                if "site-packages" not in one.filename
            ]
            fail(content, f"{Path(frames[-1].filename).stem}-{frames[-1].lineno}", repr(error))
        if time.process_time() - before > LONGEST_S:
            fail(content, "slow", f"{time.process_time() - before:.0f} s")
        if time.monotonic() - began > seconds:
            print(
                f"{target}: {outcomes['read']:,} read, {outcomes['refused']:,} refused, "
                f"{outcomes['failed']:,} failed in {seconds / 60:.1f} min "
                f"({time.process_time() - began_cpu:.0f} s of CPU)",
                flush=True,
            )
            os._exit(bool(failures))

    with contextlib.suppress(ValueError):  # macOS has no such limit
        resource.setrlimit(resource.RLIMIT_DATA, (MEMORY_BYTES, MEMORY_BYTES))
    options = [
        f"-dict={folder / 'words'}",
        f"-artifact_prefix={keep}/{target}-",
        "-max_len=6000",
        "-verbosity=0",
    ]
    atheris.Setup([sys.argv[0], str(corpus), *options], try_one)
    atheris.Fuzz()


@click.command(help=__doc__)
@click.argument("targets", nargs=-1, type=click.Choice(TARGETS))
@click.option(
    "--minutes", default=10.0, show_default=True, help="For each target; the default is all of them."
)
@click.option(
    "--keep", type=Path, default="build/fuzz", show_default=True, help="For failures and the corpus."
)
@click.option("--scratch", type=Path, hidden=True)
def main(targets: tuple[str, ...], minutes: float, keep: Path, scratch: Path | None) -> None:
    if scratch:
        fuzz(targets[0], 60 * minutes, keep, scratch)
    failed = False
    for target in targets or TARGETS:  # libFuzzer runs once in a process
        with tempfile.TemporaryDirectory() as folder:
            command = [
                sys.executable,
                __file__,
                target,
                f"--minutes={minutes}",
                f"--keep={keep}",
                f"--scratch={folder}",
            ]
            run = subprocess.run(command, stderr=subprocess.PIPE, text=True, errors="replace", check=False)
        if run.returncode:
            failed = True
            click.echo(
                "".join(line for line in run.stderr.splitlines(True) if "INFO" not in line)[-2000:], nl=False
            )
    sys.exit(failed)


if __name__ == "__main__":
    main()
