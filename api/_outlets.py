"""Where a recording goes as it is made: to a file, to the live page and to memory."""

import contextlib
import sys
from collections.abc import Callable, Iterator
from pathlib import Path

from isoline._connection import Interrupted
from isoline.codegen.design import Design
from isoline.hostlink.collecting import Collector
from isoline.records.reading import RecordPath
from isoline.records.stretch import Stretch
from isoline.records.writers.growing import GrowingOutput, Plan
from isoline.reports.live import Feed, Heading, open_in_browser, serve

View = bool | Callable[[str], object]
"""True opens the live page in a browser. A function is given the page's address instead."""


class Outlets:
    def __init__(self, plan: Plan, output: RecordPath | None, keep_samples: bool, verbose: bool) -> None:
        self.notes: list[str] = []
        self.failure: RuntimeError | None = None
        self.collector = Collector(self._hand_on, keep_samples)
        self._verbose = verbose
        self._file = None if output is None else GrowingOutput(Path(output).expanduser(), plan, self.tell)
        self._feed: Feed | None = None

    def tell(self, note: str) -> None:
        self.notes.append(note)
        if self._feed:
            self._feed.tell(note)
        if self._verbose:
            _say(f"note: {note}")

    @contextlib.contextmanager
    def showing(
        self, view: View, design: Design, source: str, virtual_feed: str | None = None
    ) -> Iterator[None]:
        if not view:
            yield
            return
        fs, file = design.sample_rate_hz, self._file.path.name if self._file else None
        latency_s = design.build_graph().delay_samples / fs
        self._feed = Feed(Heading(fs, source, design.name, latency_s, file, virtual_feed))
        with serve(self._feed) as address:
            if callable(view):
                view(address)
            else:
                _say(f"The live page is at {address} (Ctrl-C ends the recording)")
                open_in_browser(address)
            yield
            self._feed.end(str(self.failure) if self.failure else None)

    @contextlib.contextmanager
    def saving(self, until_stopped: bool) -> Iterator[None]:
        """Completes the file, and keeps in `failure` what ended the recording early."""
        try:
            with contextlib.closing(self._file) if self._file else contextlib.nullcontext():
                yield
        except KeyboardInterrupt:
            if not until_stopped:
                raise
        except Interrupted as stop:
            self.failure = None if until_stopped else stop
        except RuntimeError as error:
            self.failure = error
        if not (self.failure or self.collector.samples):
            self.failure = RuntimeError(
                "the recording was stopped before its first sample came out of the filter"
            )
        if self._verbose and self._file and self._file.saved:
            _say(f"Saved {self._file.saved:,} samples in {self._file.path}")

    def _hand_on(self, stretch: Stretch) -> None:
        if self._file:
            self._file.append(stretch)
        if self._feed and len(stretch):
            self._feed.add(stretch)


def _say(line: str) -> None:
    with contextlib.suppress(OSError):  # a terminal that has gone is no reason to stop recording
        print(line, file=sys.stderr, flush=True)
