"""Options and output shared by the subcommands."""

import json
import os
from collections.abc import Callable
from typing import Any, TypeVar

import click
from click.core import ParameterSource
from tqdm import tqdm

from isoline.cli._file_kinds import REPORT
from isoline.cli._outputs import output_option
from isoline.codegen.design import DEFAULT_DESIGN, preset_names, with_options, with_stages
from isoline.codegen.targets.toolchain import TOOLCHAIN_NAMES

DesignArgument = str | os.PathLike[str]  # what --design gives a command

_Command = TypeVar("_Command", bound=Callable[..., Any])


def design_options(*names: str, **settings: Any) -> Callable[[_Command], _Command]:
    """--design, with these settings of click's, and --stages.

    A command has no argument for --stages: the design that it is given brings them along to `load_design`.
    """

    def keep_folders(context: click.Context, _: click.Parameter, folders: tuple[str, ...]) -> None:
        context.meta["isoline.stages"] = folders

    def add_folders(context: click.Context, option: click.Parameter, given: Any) -> Any:
        folders = context.meta["isoline.stages"]
        if option.multiple:
            return tuple(with_stages(source, folders) for source in given)
        return with_stages(given and with_options(given, context.meta.get("isoline.options", {})), folders)

    design = click.option("--design", *names, metavar="NAME|FILE.toml", callback=add_folders, **settings)
    stages = click.option(
        "--stages",
        multiple=True,
        type=click.Path(exists=True, file_okay=False),
        metavar="DIR",
        is_eager=True,
        expose_value=False,
        callback=keep_folders,
        help="A folder of your own stages, whose code the design may run. Repeatable.",
    )
    return lambda command: design(stages(command))


def device_options(command: _Command) -> _Command:
    """--notch, --lowpass and --latency. Like --stages, they come to `load_design` with the design."""

    def keep(context: click.Context, option: click.Parameter, value: float | None) -> None:
        if value is not None:
            context.meta.setdefault("isoline.options", {})[option.name] = float(value)

    for flag, name, kind, metavar, text in (
        ("--latency", "latency_s", float, "S", "Overrides the most that the design's output may lag."),
        ("--lowpass", "lowpass_hz", float, "HZ", "Adds a low-pass to the design's cleaned output."),
        (
            "--notch",
            "notch_hz",
            click.Choice([50, 60]),
            None,
            "Adds a mains notch to the design's cleaned output.",
        ),
    ):
        settings: dict[str, Any] = {"is_eager": True, "expose_value": False, "callback": keep}
        command = click.option(flag, name, type=kind, metavar=metavar, help=text, **settings)(command)
    return command


design_option = design_options(
    default=DEFAULT_DESIGN,
    show_default=True,
    help=f"A design file, or a preset: {', '.join(preset_names())}.",
)
arithmetic_option = click.option(
    "--arithmetic", type=click.Choice(["fixed", "float32"]), help="Overrides the design's arithmetic."
)
fs_option = click.option("--fs", type=float, metavar="HZ", help="Overrides the design's sample rate.")
gain_option = click.option(
    "--gain", type=float, metavar="COUNTS", help="Overrides the design's counts per mV."
)
input_bits_option = click.option(
    "--input-bits", type=int, metavar="BITS", help="Overrides the width of the design's samples (8 to 24)."
)
toolchain_option = click.option(
    "--toolchain",
    type=click.Choice(TOOLCHAIN_NAMES),
    default="auto",
    show_default=True,
    help="The MSP430 compiler; auto prefers msp430-elf-gcc.",
)
json_option = click.option("--json", "as_json", is_flag=True, help="Print the result as JSON.")
report_option = output_option(
    REPORT, "--report", metavar="FILE.html", help="Also write an offline HTML report."
)


def given_options() -> dict[str, str]:
    """The flag of each parameter that the user gave to the running command, by the parameter's name."""
    context = click.get_current_context()
    return {
        option.name: option.opts[0]
        for option in context.command.params
        if option.name and context.get_parameter_source(option.name) is ParameterSource.COMMANDLINE
    }


def print_json(result: object) -> None:
    click.echo(json.dumps(result, indent=2, allow_nan=False))


def progress_to(bar: "tqdm[Any]") -> Callable[[int, int], None]:
    """A callback that shows (done, total) on a progress bar."""

    def show(done: int, total: int) -> None:
        bar.total = total
        bar.update(done - bar.n)

    return show
