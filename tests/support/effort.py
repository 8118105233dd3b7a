"""Each design costs a compile, so a usual run leaves out some variants. ISOLINE_THOROUGH=1 runs all."""

import os

THOROUGH = os.environ.get("ISOLINE_THOROUGH", "") not in ("", "0")

# Patterns for the names of slow cases. Other cases of each test always run.
SLOW_VARIANTS = (
    r"test_the_target_equals_the_model\[gcc-(monitor|wavelet|(adaptive|classic)-\{')",
    r"test_every_preset_equals_its_model_at_any_settings\[(monitor|wavelet)",
    r"test_each_preset_has_bounds_that_hostile_input_stays_within\[(monitor|wavelet)",
    r"test_preset_keeps_to_its_budgets\[.*-(monitor|wavelet)-gcc",
    r"test_the_board_gives_what_the_model_and_the_host_build_give\[gcc-float32",
    r"test_the_examples_run\[docs/(designs|detectors|bring-up)",
    r"test_compiles_without_warnings\[(cortex-m4|msp430-gcc)",
)
