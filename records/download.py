"""Fetches a PhysioNet record such as "mitdb/100" once, and keeps it in the cache."""

import http.client
import os
import re
import shutil
import tempfile
import urllib.error
import urllib.request
from pathlib import Path

import platformdirs
from tqdm import tqdm

from isoline.records.recording import RecordError
from isoline.records.wfdb_header import files_of, header_path, parse_header
from isoline.records.wfdb_reader import open_wfdb

DEFAULT_URL = "https://physionet.org/files"
# Only these are fetched by their bare name, so that a mistyped path never turns into a request.
_VERSIONS = {
    **dict.fromkeys(["mitdb", "nstdb", "qtdb", "ptbdb", "edb", "ltdb", "nsrdb", "svdb"], "1.0.0"),
    **dict.fromkeys(["afdb", "ltstdb", "stdb", "incartdb"], "1.0.0"),
    "ludb": "1.0.1",
}
_SUBFOLDERS = {"ludb": "data/"}
_NAME = re.compile(r"(?P<database>[-\w]+)/(?P<record>[-\w]+(/[-\w]+)*)", re.ASCII)
_LABELS = "atr"
_TIMEOUT_S = 30


class _NotOnServer(RecordError):
    pass


def find_named_record(name: str) -> Path | None:
    """The record's base path in ISOLINE_DATA, else in the cache; None if no database has such names."""
    match = _NAME.fullmatch(name)
    if not match:
        return None
    if (folder := os.environ.get("ISOLINE_DATA")) and header_path(Path(folder, name)).is_file():
        return Path(folder, name)
    database = match["database"]
    if database not in _VERSIONS:
        return None
    cache = Path(os.environ.get("ISOLINE_CACHE") or platformdirs.user_cache_dir("isoline"))
    base = cache / "physionet" / name
    if not header_path(base).is_file():
        server = (os.environ.get("ISOLINE_PHYSIONET_URL") or DEFAULT_URL).rstrip("/")
        path = _SUBFOLDERS.get(database, "") + match["record"]
        _download(name, f"{server}/{database}/{_VERSIONS[database]}/{path}".rpartition("/")[0], base)
    return base


def _download(name: str, folder_url: str, base: Path) -> None:
    base.parent.mkdir(parents=True, exist_ok=True)
    header = header_path(base).name
    with tempfile.TemporaryDirectory(dir=base.parent, prefix="downloading-") as scratch:
        try:
            _fetch_with_parts(folder_url, Path(scratch, header))
            _fetch_labels(folder_url, Path(scratch, f"{base.name}.{_LABELS}"))
        except (OSError, http.client.HTTPException) as error:
            raise RecordError(
                f"{name} is not in the cache and could not be downloaded from {folder_url} "
                f"({getattr(error, 'reason', error)}). Connect to the internet and try again; or copy the "
                f"files {base.name}.* from there into a folder and give their path; or set "
                "ISOLINE_PHYSIONET_URL to a mirror"
            ) from error
        open_wfdb(Path(scratch, base.name), name)  # a damaged download must not be kept
        # The header goes last, since it is what marks a record as cached.
        for path in sorted(Path(scratch).iterdir(), key=lambda path: path.name == header):
            path.replace(base.with_name(path.name))


def _fetch_with_parts(folder_url: str, path: Path) -> None:
    _fetch(folder_url, path)
    if path.suffix == ".hea":
        for name in files_of(parse_header(path.with_suffix(""))):
            if not path.with_name(name).exists():
                _fetch_with_parts(folder_url, path.with_name(name))


def _fetch_labels(folder_url: str, path: Path) -> None:
    try:
        _fetch(folder_url, path)
    except _NotOnServer:
        return  # not every database is labelled


def _fetch(folder_url: str, path: Path) -> None:
    url = f"{folder_url}/{path.name}"
    try:
        response = urllib.request.urlopen(url, timeout=_TIMEOUT_S)
    except urllib.error.HTTPError as error:
        error.close()
        if error.code == http.HTTPStatus.NOT_FOUND:
            raise _NotOnServer(f"there is no {url}: check the record's name") from error
        raise
    size = int(response.headers.get("Content-Length") or 0)
    with (
        response,
        path.open("wb") as file,
        tqdm.wrapattr(file, "write", size or None, desc=f"downloading {path.name}", disable=None) as counted,
    ):
        shutil.copyfileobj(response, counted)
    if path.stat().st_size < size:
        raise ConnectionError(f"{path.name} broke off after {path.stat().st_size:,} of {size:,} bytes")
