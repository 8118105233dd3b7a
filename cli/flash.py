from pathlib import Path

import click

from isoline.cli import _options as options
from isoline.cli._board_options import firmware_options
from isoline.codegen.design import load_design
from isoline.flashing import flash
from isoline.hostlink.flashing import DEFAULT_DRIVER, TOOLS

_FLASHING_OPTIONS = ("image", "tool", "driver", "dry_run")


@click.command()
@click.argument("image", required=False, type=click.Path(exists=True, dir_okay=False, path_type=Path))
@firmware_options
@options.fs_option
@options.gain_option
@click.option(
    "--tool",
    type=click.Choice(["auto", *TOOLS], case_sensitive=False),
    default="auto",
    show_default=True,
    help="The programming tool; auto prefers MSP430Flasher.",
)
@click.option("--driver", metavar="NAME", help=f"mspdebug's driver.  [default: {DEFAULT_DRIVER}]")
@click.option("--dry-run", is_flag=True, help="Check the image and print the command, but program nothing.")
def command(
    image: Path | None,
    design: options.DesignArgument | Path,
    arithmetic: str | None,
    fs: float | None,
    gain: float | None,
    input_bits: int | None,
    toolchain: str,
    clock_mhz: int,
    tool: str,
    driver: str | None,
    dry_run: bool,
) -> None:
    """Program a LaunchPad with a design's firmware, or with IMAGE (ELF, Intel HEX or TI-TXT)."""
    chosen = None
    if image is None:
        chosen = load_design(
            design, sample_rate_hz=fs, gain=gain, arithmetic=arithmetic, input_bits=input_bits
        )
    elif options.given_options().keys() - _FLASHING_OPTIONS:
        raise click.UsageError("IMAGE is built already; give either it or the options that build one")
    result = flash(
        chosen,
        image=image,
        toolchain=toolchain,
        clock_mhz=clock_mhz,
        tool=tool,
        driver=driver,
        dry_run=dry_run,
    )
    size = f"{result.image_bytes:,} bytes"
    if dry_run:
        click.echo(f"The image ({size}) is safe to flash. This would program it:\n{result.command}")
        return
    click.echo(result.output, err=True, nl=False)
    click.echo(f"Programmed and verified {size} with {result.tool}.")
