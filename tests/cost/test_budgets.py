"""Every preset keeps to its budgets with each compiler. Cycle counts are exact, so nothing here is timed."""

import pytest
from support.toolchains import TOOLCHAINS

from isoline.codegen.design import load_design, preset_names
from isoline.cost import measure_design
from isoline.cost.block_cost import measure_blocks
from isoline.cost.measurement import check_budgets, firmware_ram_bytes
from isoline.records import read_record, synthetic_ecg

WITH_BUDGETS = [name for name in preset_names() if load_design(name).budgets.model_dump(exclude_none=True)]
SECONDS = 60


@pytest.fixture(scope="module", params=["synthetic", "100", "203"])
def signal_mv(request):
    if request.param == "synthetic":
        return synthetic_ecg(SECONDS, noise_mv=0.005, ectopic_every=9).signal_mv
    return read_record(request.getfixturevalue("data") / "mitdb" / request.param).signal_mv[: SECONDS * 360]


@pytest.mark.parametrize("toolchain", TOOLCHAINS)
@pytest.mark.parametrize("name", WITH_BUDGETS)
def test_preset_keeps_to_its_budgets(name, toolchain, signal_mv):
    design = load_design(name)
    cost = measure_design(design, design.to_counts(signal_mv)[0], toolchain)
    budgets = check_budgets(design, cost, firmware_ram_bytes(design, toolchain, cost.stack_bytes))
    assert [str(budget) for budget in budgets if budget.exceeded] == []


@pytest.mark.parametrize("toolchain", TOOLCHAINS)
def test_blocks_save_a_tenth_of_the_defaults_cycles(toolchain, signal_mv):
    design = load_design()
    counts = design.to_counts(signal_mv)[0]
    stepping = measure_design(design, counts, toolchain).cycles_mean
    assert measure_blocks(design, counts, toolchain).cycles_mean < 0.9 * stepping


def test_the_default_design_has_budgets():
    assert load_design().name in WITH_BUDGETS
