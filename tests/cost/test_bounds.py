"""No input exceeds a bound, and a loop that may not end gets none."""

import itertools
import json
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner
from support.bare_metal import build_c
from support.toolchains import TOOLCHAINS

import isoline
from isoline.cli.main import main
from isoline.codegen.design import load_design, preset_names
from isoline.codegen.emit.library import generate_library
from isoline.codegen.verify.stimulus import hostile_input
from isoline.cost import measure_design
from isoline.cost.bounds import find_bounds
from isoline.cost.bounds.execution import Execution
from isoline.cost.bounds.machine import NotUnderstood
from isoline.virtual import Board, Profiler

# Each is the body of a function of two words, a and b.
EXACT = {
    "constant_count": "for (uint16_t i = 0; i < 700; i++) sink = a;",
    "clamped_count": "for (uint16_t n = a > 20 ? 20 : a; n; n--) sink = n;",
    "signed_range": "if ((int16_t)a < -5 || (int16_t)a > 5) return; for (int i = a; i < 9; i++) sink = i;",
    "end_from_start": "if (a > 900) return; for (uint16_t i = a; i <= a + 30; i += 3) sink = i;",
    "leading_zeros": "for (a |= 1; a < 0x8000; a <<= 1) sink = a;",
    "count_in_memory": "for (volatile uint16_t i = 0; i < 9; i++) words[a & 15] = b;",
    "tested_twice": "if (a & 1) wait(9); sink = 0; if (!(a & 1)) sink = 1;",
    "switch": "switch (a) { case 0: sink = 1; break; case 1: wait(7); break; case 2: sink = b; break;"
    " case 3: wait(3); break; case 4: words[2] = b; break; case 5: words[1] = 7; break; case 6: sink = 9; }",
    "count_from_table": "static const uint8_t counts[] = {3, 11, 2, 5}; wait(counts[a & 3]);",
}
COVERED = {
    "division": "sink = b ? a / b : 0;",
    "shift": "sink = (uint16_t)(((uint32_t)a << 7) >> (b & 15));",
}
ENDLESS = {
    "any_count": "wait(a);",
    "may_wrap": "for (uint16_t i = a; i <= (uint16_t)(a + 30); i += 3) sink = i;",
    "may_be_zero": "for (; a < 0x8000; a <<= 1) sink = a;",
    "overwritten": "for (words[3] = 5; words[3]; words[3]--) words[a & 15] = b;",
    "overwritten_local": "volatile uint16_t own[4]; for (own[3] = 5; own[3]; own[3]--) own[a & 3] = b;",
}
OBSCURE = {"pointer": "hook(a, b); sink = 0;", "recursive": "if (a) recursive(a - 1, b); sink = a;"}
BODIES = EXACT | COVERED | ENDLESS | OBSCURE
PROGRAM = f"""
#include <stdint.h>
volatile uint16_t sink, words[16];
void (*volatile hook)(uint16_t, uint16_t);
__attribute__((noinline)) void wait(uint16_t count) {{ while (count--) sink = count; }}
{"".join(f"void {name}_(uint16_t a, uint16_t b) {{ {body} }}" for name, body in BODIES.items())}
int main(void) {{ {"".join(f"hook = {name}_;" for name in BODIES)} for (;;) {{}} }}
""".replace("recursive(", "recursive_(")
WORDS = [*range(22), 900, 901, 0x7FFF, 0x8000, *range(0xFFFA, 0x10000)]


def at_main(image):
    board = Board(image)
    assert board.run(10_000, until="main")
    return board


@pytest.fixture(scope="module", params=TOOLCHAINS)
def image(request):
    return build_c(PROGRAM, request.param)


def analyse(board, function, arguments=()):
    execution = Execution(board, most_passes=40)
    return *execution.run(board.symbols[function], board.registers[1] - 2, arguments), execution.endless


def worst(board, function, arguments):
    profiler = Profiler(board, function)
    for words in arguments:
        board.call(function, *words)
    calls = profiler.calls()
    return calls.cycles.max(), calls.stack_bytes.max()


@pytest.mark.parametrize("name", EXACT | COVERED)
def test_a_bound_covers_the_worst_arguments_and_is_close_to_them(image, name):
    board = at_main(image)
    cycles, stack_bytes, endless = analyse(board, f"{name}_")
    most_cycles, most_stack = worst(board, f"{name}_", itertools.product(WORDS, [0, 1, 15, 0xFFFF]))
    assert not endless
    assert most_cycles <= cycles <= (1.15 if name in EXACT else 2) * most_cycles
    assert stack_bytes == most_stack


@pytest.mark.parametrize("name", ENDLESS)
def test_a_loop_that_some_input_keeps_going_gets_no_bound(image, name):
    _, stack_bytes, endless = analyse(at_main(image), f"{name}_")
    assert endless
    assert stack_bytes >= 2


@pytest.mark.parametrize(
    ("name", "reason"), [("pointer", "through a pointer"), ("recursive", "calls itself")]
)
def test_calls_that_cannot_be_followed_are_refused(image, name, reason):
    with pytest.raises(NotUnderstood, match=reason):
        analyse(at_main(image), f"{name}_")


@pytest.mark.parametrize("helper", ["__mspabi_addf", "__mspabi_mpyf", "__mspabi_divf"])
def test_float_helpers_are_covered_down_to_subnormals(helper):
    board = at_main(build_c("volatile float x; int main(void) { x = (x + x) * x / x; }"))
    floats = [
        (fraction & 0xFFFF, sign << 15 | exponent << 7 | fraction >> 16)
        for sign, exponent in [(0, 0), (1, 0), (0, 104), (1, 104), (0, 127), (1, 127), (1, 150), (0, 255)]
        for fraction in (0, 1, 0x100, 0x7FFFFF)
    ]
    cycles, stack_bytes, endless = analyse(board, helper)
    most_cycles, most_stack = worst(board, helper, (a + b for a, b in itertools.product(floats, repeat=2)))
    assert not endless
    assert most_cycles <= cycles <= 2 * most_cycles
    assert most_stack <= stack_bytes


@pytest.mark.parametrize(
    ("name", "arithmetic"), [*((name, "fixed") for name in preset_names()), ("butterworth", "float32")]
)
def test_each_preset_has_bounds_that_hostile_input_stays_within(name, arithmetic):
    design = load_design(name, arithmetic=arithmetic)
    counts, invalid = hostile_input(design, seed=1)
    cost, bounds = measure_design(design, counts, invalid=invalid), find_bounds(generate_library(design))
    assert bounds.obstacles == ()
    assert cost.cycles_max <= bounds.cycles <= 3 * cost.cycles_max
    assert cost.stack_bytes <= bounds.stack_bytes <= cost.stack_bytes + 20


def test_a_users_loop_is_named_and_fails_a_budget_on_the_bound(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    isoline.new_stage("softener", "mine")
    template, design = Path("mine/softener.c.j2"), Path("mine/softener.toml")
    loop = "    while (*(volatile const int16_t *)&{{ me }}.sum == 12345) {}\n"
    template.write_text(template.read_text().replace("    return ", f"{loop}    return "))
    design.write_text(design.read_text() + "\n[budgets]\ncycles_bound = 100000\nstack_bound_bytes = 200\n")
    np.save("flat.npy", np.zeros(50))
    options = ["--fs", "360", "--unit", "mV", "--stages", "mine", "--design", str(design), "--json"]
    result = CliRunner().invoke(main, ["measure", "flat.npy", *options])
    assert result.exit_code == 1, result.stderr
    assert "over budget: cycles_bound is unknown, and the design allows 100,000\n" in result.stderr
    figures = json.loads(result.stdout)
    assert figures["cycles_bound"] is None
    assert figures["stack_bound_bytes"] >= figures["stack_bytes"]
    (obstacle,) = figures["bound_obstacles"]
    assert obstacle.startswith("stage 'softener', softener_step() at isoline.c:")
