"""The three comparisons with an outside simulator. Each returns what it covered, and what disagreed."""

from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path

from isoline.codegen.targets.cross import link_image, startup_files
from isoline.codegen.targets.image import RAM
from isoline.virtual.program import read_program
from simulator_check.assembler import CODE, FINISH, LOG
from simulator_check.differences import DIFFERENCES
from simulator_check.random_operands import C, N, V, Z
from simulator_check.random_program import Case, RandomProgram
from simulator_check.simulators import SIMULATORS, Memory


@dataclass
class Outcome:
    covered: Counter[str] = field(default_factory=Counter)
    problems: list[str] = field(default_factory=list)


def check_differences(name: str) -> Outcome:
    """The board must follow TI's guide in each. `covered` counts those that the simulator still shows."""
    outcome = Outcome()
    for difference in DIFFERENCES:
        if name in difference.simulators:
            ours, theirs = difference.results(SIMULATORS[name])
            if ours != difference.r4:
                outcome.problems.append(
                    f"{difference.rule} The board gives {ours:#x}, not {difference.r4:#x}."
                )
            elif theirs != ours:
                outcome.covered[f"{difference.name} ({theirs:#x} for {ours:#x})"] += 1
    return outcome


def check_random_instructions(name: str, count: int, seed: int, avoid_differences: bool = True) -> Outcome:
    simulator, outcome = SIMULATORS[name], Outcome()
    avoid = {
        difference.name for difference in DIFFERENCES if avoid_differences and name in difference.simulators
    }
    while outcome.covered.total() < count and not outcome.problems:
        program = RandomProgram(f"{seed} {outcome.covered.total()}", simulator.extended, avoid)
        ours, theirs = simulator.run_beside_board(program.chunks, CODE, program.regions)
        for case in program.cases:
            expected, actual = _logged(case, theirs, simulator.overflow_bit), _logged(case, ours, V)
            if actual != expected:
                problem = f"after {_hex(case.words)} the board logs {_hex(actual)}, not {_hex(expected)}"
                return Outcome(outcome.covered, [f"{case.kind}: {problem}"])
            outcome.covered[case.kind] += 1
        outcome.problems += _compare({at: byte for at, byte in ours.items() if at not in LOG}, theirs)
    return outcome


def check_compiled_programs(name: str, toolchains: list[str], count: int, seed: int) -> Outcome:
    """All of RAM, the stack included, and the registers must end alike."""
    simulator, outcome = SIMULATORS[name], Outcome()
    files = startup_files()
    files["workout.c"] = Path(__file__).with_name("workout.c").read_text(encoding="utf-8")
    # GCC emits MSP430X instructions for this chip.
    for toolchain in [each for each in toolchains if simulator.extended or each != "gcc"]:
        for number in range(count):
            flags = [("-O2", "-Os", "-O0", "-O1")[number % 4], f"-DSEED={1 + seed * count + number}"]
            flags += [f"-DFINISH={FINISH}u", f"-DMULTIPLY={simulator.extended:d}"]
            program = read_program(link_image(files, toolchain, flags))
            ours, theirs = simulator.run_beside_board(program.chunks, program.symbols["_start"], [RAM])
            stack = range(program.symbols["__stack_limit"], RAM.stop, 2)
            _move_saved_overflow_flags(ours, theirs, stack, simulator.overflow_bit)
            if name == "gdb":
                _restore_saved_carries(ours, theirs, stack)
            # C never looks at bits 19:16 of a register, which SXT leaves differently in GDB's simulator.
            problems = _compare({at: ours[at] for at in ours if at in RAM or at % 4 < 2}, theirs)
            outcome.problems += [f"{toolchain} {' '.join(flags)}: {problem}" for problem in problems]
            outcome.covered[toolchain] += 1
    return outcome


def _word(memory: Memory, address: int) -> int:
    return memory[address] | memory[address + 1] << 8


def _move_saved_overflow_flags(ours: Memory, theirs: Memory, stack: range, overflow_bit: int) -> None:
    """Clang sometimes saves the status register on the stack, where the place of V would show."""
    for at in stack:
        flags = _word(ours, at) & (C | Z | N)
        if (_word(ours, at), _word(theirs, at)) == (flags | V, flags | overflow_bit):
            theirs[at], theirs[at + 1] = ours[at], ours[at + 1]


def _restore_saved_carries(ours: Memory, theirs: Memory, stack: range) -> None:
    """The product helpers save the status register, which shows the carry that GDB's SXT fails to set."""
    for at in stack:
        if (_word(ours, at), _word(theirs, at)) in ((C, 0), (C | N, N)):
            theirs[at] = ours[at]


def _logged(case: Case, memory: Memory, overflow_bit: int) -> list[int]:
    status, *others = (_word(memory, address) for address in case.log[::2])
    flags = status & (C | Z | N) | (V if status & overflow_bit else 0)
    return [flags & case.flags, *others]


def _compare(ours: Memory, theirs: Memory) -> list[str]:
    wrong = (address for address in ours if ours[address] != theirs[address])
    return [f"the byte at {at:#06x} ends as {ours[at]:#04x}, not {theirs[at]:#04x}" for at in wrong][:1]


def _hex(words: list[int]) -> str:
    return " ".join(f"{word:04X}" for word in words)
