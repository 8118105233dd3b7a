"""Programs written against a release keep working: the interface may grow, and never shrink."""

import subprocess
import sys
from pathlib import Path

import pytest
from support import interface
from support.labelled import write_database

import isoline
from isoline._old_names import ADAPTERS, RETIRED

RELEASED = interface.read(Path(__file__).with_name("released.txt"))


def names(kind):
    found = [name for one, name in RELEASED if one == kind]
    assert found
    return found


def breaches(kind, name):
    if kind == "python" and name.partition(":")[0] in RETIRED:
        return []  # test_old_names.py checks that they say so
    try:
        return interface.breaches(RELEASED[kind, name], interface.FACTS[kind](name))
    except (ImportError, AttributeError) as error:
        return [str(error)]


@pytest.fixture(scope="module")
def database(tmp_path_factory):
    return write_database(tmp_path_factory.mktemp("interface")).parent


@pytest.mark.parametrize("kind", ["module", "python", "command"])
def test_import_paths_names_arguments_and_options_remain(kind):
    assert {name: found for name in names(kind) if (found := breaches(kind, name))} == {}


@pytest.mark.parametrize(("kind", "name"), [(kind, name) for kind in ("json", "c") for name in names(kind)])
def test_json_keys_and_c_names_remain(kind, name, database, monkeypatch):
    monkeypatch.chdir(database)
    assert breaches(kind, name) == []


@pytest.mark.parametrize(
    ("changed", "expected"),
    [
        (lambda signal_mv, fs, wavelet="", extra=1: 0, []),
        (lambda signal_mv, fs: 0, ["2:wavelet is gone", "wavelet is gone"]),
        (lambda signal_mv, fs, extra=1, wavelet="": 0, ["2:wavelet is gone"]),
        (lambda signal_mv, fs, wavelet: 0, ["wavelet is now required"]),
    ],
)
def test_an_addition_passes_and_a_removal_fails(changed, expected, monkeypatch):
    monkeypatch.setattr(isoline, "denoise", changed)
    assert breaches("python", "isoline:denoise") == expected


def test_an_old_name_gives_the_very_same_objects():
    from isoline.evaluation.sweep.points import Exploration
    from isoline.models import stage
    from isoline.models.core import stage as moved

    assert stage is moved
    assert Exploration is isoline.Exploration


def test_importing_the_package_loads_none_of_its_libraries():
    code = "import isoline, sys; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def test_the_package_can_be_reloaded():
    code = f"import importlib, isoline; importlib.reload(isoline); import {next(iter(ADAPTERS))}"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
