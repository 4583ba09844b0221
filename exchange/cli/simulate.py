"""`simulate`."""

import sys
from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from events.errors import InputError
from events.support.terminal import note, progress_bar

if TYPE_CHECKING:
    from exchange.simulation.planting import Label


def simulate(
    seed: Annotated[int, typer.Option(help="The same seed gives the same file.")] = 1,
    commands: Annotated[int, typer.Option(min=1, max=10**9, help="Commands in each day.")] = 10_000,
    days: Annotated[int, typer.Option(min=1, max=5000, help="Weekdays, from 2013-04-15.")] = 1,
    series: Annotated[int, typer.Option(min=1, max=100_000, help="Option series.")] = 8,
    all_mechanisms: Annotated[
        bool,
        typer.Option(
            "--all-mechanisms",
            help="Add block auctions, complex orders, mass cancels, protection, corrections and mini options. "
            "The days then start on 2013-05-06.",
        ),
    ] = False,
    plant: Annotated[
        bool,
        typer.Option("--plant", help="Plant each pattern that `surveil` looks for, and innocent look-alikes."),
    ] = False,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="FILE", help="Write to this .jsonl or .jsonl.gz.")
    ] = None,
    labels: Annotated[
        Path | None,
        typer.Option(metavar="FILE.json", help="Where to say what was planted. The default is beside -o's file."),
    ] = None,
) -> None:
    """Print a command file from a seeded market in which every rule comes into play."""
    from events.support.output_files import check_output, whole_file
    from events.vocabulary.text import to_line
    from exchange.simulation import day

    output = None if str(output) == "-" else output
    if labels is not None and not plant:
        raise InputError("--labels says what --plant planted; give both")
    if plant and labels is None:
        if output is None:
            raise InputError("--plant writes its labels beside the day: give -o FILE, or --labels FILE.json")
        labels = labels_beside(output)
    if labels is not None:
        check_output(labels, "json")
        if output is not None and labels.resolve() == output.resolve():
            raise InputError("-o and --labels name the same file")
    planted: list[Label] = []
    simulated = day.simulate(
        seed, commands, days, series, all_mechanisms=all_mechanisms, plant=planted if plant else None
    )
    with (
        nullcontext(sys.stdout.buffer) if output is None else whole_file(output, "jsonl") as out,
        progress_bar("Simulating", commands * days, show=output is not None or not sys.stdout.isatty()) as update,
    ):
        for count, command in enumerate(simulated, 1):
            out.write(to_line(command))
            if not count % 1000:
                update(completed=count)
        # Within the block, so that no day is left without its labels.
        if labels is not None:
            write_labels(labels, planted)
    if labels is not None:
        note(f"{len(planted):,} episodes were planted, look-alikes included; {labels} lists them")


def labels_beside(path: Path) -> Path:
    """`day.labels.json` for `day.jsonl`, `day.jsonl.gz` or `day.db`."""
    return path.with_name(f"{Path(path.name.removesuffix('.gz')).stem}.labels.json")


def write_labels(path: Path, planted: list["Label"]) -> None:
    from events.support.output_files import write_document

    basis = (
        "model-labelled: each label says what a script of the simulator set out to do, and whether it played out"
    )
    write_document(path, {"labels": basis, "episodes": planted})
