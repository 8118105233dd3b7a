import os
import subprocess
import sys

import numpy as np
import pytest
from click.testing import CliRunner
from support.designs import hostile_input

import isoline
from isoline.cli.main import main
from isoline.codegen.design import load_design, preset_names
from isoline.codegen.emit.library import generate_library
from isoline.codegen.emit.literals import literal, weighted_sum
from isoline.codegen.targets.native import BuildError, build_program

STRICT = ["-Wall", "-Wextra", "-Wconversion", "-Wshadow", "-pedantic", "-Werror"]
SANITIZERS = ["-O1", "-fsanitize=address,undefined", "-fno-sanitize-recover=all"]

DRIVER = """
#include <stdio.h>
#include <stdlib.h>
#include "isoline.h"

/* Steps and blocks take turns. Each block's arrays are of its exact size, so that any overrun shows. */
int main(void)
{
    isoline_t *lead = malloc(sizeof *lead);
    isoline_init(lead);
    for (size_t wanted = 1, count = 1; count != 0; wanted = wanted * 5 % 199) {
        isoline_sample_t *samples = malloc(wanted * sizeof *samples);
        bool *invalid = malloc(wanted * sizeof *invalid);
        isoline_output_t *out = malloc(wanted * sizeof *out);
        long sample;
        int flag;
        for (count = 0; count < wanted && scanf("%ld %d", &sample, &flag) == 2; count++) {
            samples[count] = (isoline_sample_t)sample;
            invalid[count] = flag != 0;
        }
        if (wanted % 4 != 0) {
            isoline_process(lead, samples, invalid, out, count);
        }
        for (size_t i = 0; i < count; i++) {
            if (wanted % 4 == 0) {
                isoline_step(lead, samples[i], invalid[i], &out[i]);
            }
            printf("%.17g\\n", (double)out[i].baseline);
        }
        free(samples);
        free(invalid);
        free(out);
    }
    free(lead);
    return 0;
}
"""


@pytest.fixture(scope="module")
def sanitizers():
    try:
        build_program({"main.c": "int main(void) { return 0; }\n"}, SANITIZERS)
    except BuildError:
        pytest.skip("this machine's C compiler has no address and undefined-behaviour sanitizers")
    return SANITIZERS


@pytest.mark.parametrize(
    ("name", "changes"),
    [
        *((name, {}) for name in preset_names()),
        *((name, {"arithmetic": "float32"}) for name in ("adaptive", "classic", "fir")),
        ("butterworth", {"stages": [{"name": name, "type": "limiter"} for name in ("baseline", "cleaned")]}),
        ("fir", {"input_bits": 14}),
        *((name, {"input_bits": 24, "multi_lead": True}) for name in ("adaptive", "classic")),
    ],
    ids=str,
)
def test_the_c_is_clean_under_warnings_and_sanitizers(name, changes, sanitizers):
    design = load_design(name).replace(changes)
    program = build_program(generate_library(design).files | {"main.c": DRIVER}, [*STRICT, *sanitizers])
    counts, invalid = hostile_input(design, seed=5, duration_s=30)
    text = "".join(f"{sample} {int(flag)}\n" for sample, flag in zip(counts, invalid, strict=True))

    # Nothing allocates but the driver, and the leak checker cannot run under a tracer.
    environment = os.environ | {"ASAN_OPTIONS": "detect_leaks=0"}
    done = subprocess.run([program], input=text, capture_output=True, text=True, env=environment)

    assert (done.returncode, done.stderr) == (0, "")
    assert (
        list(map(float, done.stdout.split()))
        == design.build_model().run(counts, invalid)["baseline"].tolist()
    )


def test_a_weight_that_is_written_as_a_long_narrows_without_a_warning():
    files = generate_library(load_design("detector", notch_hz=60, lowpass_hz=40)).files
    assert "32768L * " in files["isoline.c"]
    assert build_program(files | {"main.c": "int main(void) { return 0; }\n"}, [*STRICT, "-O0"]).is_file()


@pytest.mark.parametrize("name", preset_names())
def test_no_line_is_too_long(name):
    design = load_design(name, input_bits=24).replace({"prefix": "chest_strap_ecg"})
    lines = "".join(generate_library(design).files.values()).splitlines()
    assert [line for line in lines if len(line) > 120] == []


def contents(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_the_output_is_the_same_from_run_to_run(tmp_path):
    command = [sys.executable, "-m", "isoline", "generate", "--out", tmp_path / "other"]
    subprocess.run(command, check=True, capture_output=True, env=os.environ | {"PYTHONHASHSEED": "7"})
    isoline.generate(tmp_path / "this")
    assert contents(tmp_path / "this") == contents(tmp_path / "other")


def test_generate_prints_the_formats_and_keeps_the_users_edits(tmp_path):
    def generate(*more):
        arguments = ["generate", "--out", tmp_path, "--design", "butterworth", "--layout", "plain", *more]
        return CliRunner().invoke(main, list(map(str, arguments)))

    assert "cleaned.section_1" in generate().stdout
    assert generate("--fs", "250").exit_code == 0
    assert load_design(tmp_path / "isoline.generated.toml").sample_rate_hz == 250

    (tmp_path / "isoline.c").write_text("/* mine */")
    before = contents(tmp_path)
    refused = generate()
    assert refused.exit_code == 2
    assert "isoline.c" in refused.stderr
    assert contents(tmp_path) == before
    assert generate("--overwrite").exit_code == 0
    assert "isoline_step" in (tmp_path / "isoline.c").read_text()


def test_floats_are_printed_exactly():
    values = np.random.default_rng(0).integers(0, 0x7F80_0000, 2000, dtype=np.uint32).view(np.float32)
    assert [np.float32(literal(value).removesuffix("f")) for value in values] == list(values)
    assert all("." in literal(value) or "e" in literal(value) for value in values)


def test_integers_carry_the_suffix_that_a_16_bit_int_needs():
    assert [literal(n) for n in (32767, 32768, -32768, 2**31)] == [
        "32767",
        "32768L",
        "(-32768L)",
        "2147483648LL",
    ]
    assert weighted_sum([(-1, "a"), (0, "b"), (2, "c"), (-2, "d")]) == "-a + 2 * c - 2 * d"
