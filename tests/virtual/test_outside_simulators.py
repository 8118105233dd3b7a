"""A short run of tools/check_simulator.py."""

import importlib
from pathlib import Path

import pytest

from isoline.codegen.targets.toolchain import find_toolchain


@pytest.fixture
def checks(name, monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "tools")
    module = importlib.import_module("simulator_check.checks")
    if not module.SIMULATORS[name].find():
        pytest.skip(f"{module.SIMULATORS[name].program} is not installed (see docs/virtual-launchpad.md)")
    return module


pytestmark = pytest.mark.parametrize("name", ["mspdebug", "gdb"])


def test_random_instructions_agree(checks, name):
    outcome = checks.check_random_instructions(name, 10_000, seed=1)
    assert outcome.problems == []
    assert outcome.covered.total() >= 10_000


def test_compiled_programs_agree(checks, name):
    outcome = checks.check_compiled_programs(name, sorted({"clang", find_toolchain("auto").name}), 1, seed=0)
    assert outcome.problems == []
    assert outcome.covered["clang"] == 1


def test_board_follows_the_users_guide_where_the_simulator_does_not(checks, name):
    assert checks.check_differences(name).problems == []


def test_comparison_notices_a_difference(checks, name):
    if not checks.check_differences(name).covered:
        pytest.skip("this version of the simulator shows none of the known differences")
    assert checks.check_random_instructions(name, 10_000, seed=1, avoid_differences=False).problems
