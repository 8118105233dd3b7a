"""Measures the tables of docs/performance.md, prints them and rewrites them in place.

It needs the `peers` and `arm` extras, msp430-elf-gcc, and MIT-BIH records 100 and 203 (from ISOLINE_DATA, or
downloaded). Only the `host`, `scaling` and `start` tables are timed, so only they want an idle machine.
"""

import click
from benchmarks.biquad_noise import noise_table
from benchmarks.host_speed import scaling_table, throughput_table
from benchmarks.recorder_current import recorder_table
from benchmarks.start_up import start_up_table
from benchmarks.target_cost import cycles_table, devices_table, memory_table
from doc_tables import replace_table

TABLES = {
    "cycles": cycles_table,
    "devices": devices_table,
    "memory": memory_table,
    "recorder": recorder_table,
    "biquads": noise_table,
    "host": throughput_table,
    "scaling": scaling_table,
    "start": start_up_table,
}
PRINTED_ONLY = {"scaling"}  # the page has no place for it


@click.command(help=__doc__)
@click.argument("names", nargs=-1, type=click.Choice(list(TABLES)))
@click.option("--dry-run", is_flag=True, help="Print the tables, but leave the page as it is.")
def main(names: tuple[str, ...], dry_run: bool) -> None:
    for name in names or TABLES:
        table = TABLES[name]()
        click.echo(f"{name}\n\n{table}\n")
        if not dry_run and name not in PRINTED_ONLY:
            replace_table("performance.md", name, table)


if __name__ == "__main__":
    main()
