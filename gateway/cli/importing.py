"""`gateway import`."""

import gc
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from typer import Option

from gateway.atomic_files import atomic_write
from gateway.cli import reports
from gateway.cli.common import Live, mode_name, print_stderr, settings, with_backend
from gateway.imports.readers.options import Amounts, DateOrder, DecimalMark, ReadOptions

if TYPE_CHECKING:
    from gateway.backend import Backend
    from gateway.imports.job import ImportJob
    from gateway.imports.readers.opening import FileReader
    from gateway.imports.results import Summary

_TABLES = "Tables"


def import_(
    file: Annotated[
        Path,
        typer.Argument(
            help="JSON, JSON Lines, CSV, TSV or xlsx, also gzipped; - for standard input."
        ),
    ],
    live: Live = False,
    dry_run: Annotated[
        bool, Option("--dry-run", help="Show what would change, and write nothing.")
    ] = False,
    skip_invalid: Annotated[
        bool, Option("--skip-invalid", help="Import the good rows, and write the others to a file.")
    ] = False,
    rejects: Annotated[
        Path | None, Option(help="That file. By default NAME.rejects.csv or .jsonl, beside FILE.")
    ] = None,
    webhooks: Annotated[
        bool, Option("--webhooks", help="Send the import's events to webhook endpoints.")
    ] = False,
    encoding: Annotated[str | None, Option(help="Such as cp1252, where it cannot be told.")] = None,
    map_: Annotated[
        list[str] | None,
        Option(
            "--map",
            metavar="HEADER=FIELD",
            help='Such as "Kunde=name"; repeat for more. With no field, the column is left out.',
            rich_help_panel=_TABLES,
        ),
    ] = None,
    source: Annotated[
        str | None,
        Option(
            help="The system that the id column belongs to. By default the file's name.",
            rich_help_panel=_TABLES,
        ),
    ] = None,
    sheet: Annotated[
        str | None, Option(help="The sheet of a workbook.", rich_help_panel=_TABLES)
    ] = None,
    date_order: Annotated[
        DateOrder | None, Option(help="How to read 03/04/2024.", rich_help_panel=_TABLES)
    ] = None,
    decimal: Annotated[
        DecimalMark | None, Option(help="The mark before decimals.", rich_help_panel=_TABLES)
    ] = None,
    amounts: Annotated[
        Amounts | None,
        Option(
            help="Whether a balance is in dollars, print_stderr, or in cents.",
            rich_help_panel=_TABLES,
        ),
    ] = None,
) -> None:
    """Bring in customers and what they own. Importing again makes no twins.

    Exits with 0 if all is imported, 1 if nothing is, and 3 if some rows were skipped.
    """
    from gateway.imports.job import ImportJob, ImportOptions
    from gateway.imports.readers.opening import open_reader, source_name
    from gateway.imports.results import Summary
    from gateway.imports.staging import staging

    if any("=" not in each for each in map_ or ()):
        raise typer.BadParameter('write HEADER=FIELD, such as "Kunde=name"', param_hint="--map")
    if rejects and not skip_invalid:
        raise typer.BadParameter("it needs --skip-invalid", param_hint="--rejects")
    if rejects and rejects.resolve() == file.resolve():
        raise typer.BadParameter("it would replace the file itself", param_hint="--rejects")
    mapped = {header: field for header, _, field in (each.rpartition("=") for each in map_ or ())}
    options = ReadOptions(
        source or source_name(file),
        bool(source),
        settings().default_currency,
        mapped,
        encoding,
        sheet,
        date_order,
        decimal,
        amounts,
    )

    async def run(backend: "Backend") -> int:
        # The import collects after each batch, and need not walk what is loaded by now.
        gc.freeze()
        gc.set_threshold(100_000)
        with open_reader(file, options) as opened, staging() as room:
            keep = rejects or _beside(file, opened.rejects_suffix)
            with reports.progress_bar() as progress:
                job, summary = (
                    ImportJob(
                        backend,
                        room,
                        opened,
                        ImportOptions(live, webhooks=webhooks, progress=progress),
                    ),
                    Summary(),
                )
                job.stage()
                await job.dry_run(summary)
                stopped = bool(job.rejected) and not skip_invalid
                if writes := not (dry_run or stopped):
                    if job.rejected:
                        with atomic_write(keep):
                            pass  # should it be unwritable, nothing is imported yet
                    # Counted while writing, it would take in this file's earlier rows.
                    already_there = summary.shared_emails
                    await job.write(summary := Summary())
                    summary.shared_emails = already_there
            _report_reading(job, summary, opened, keep if writes else None)
        if stopped:
            print_stderr(
                f"gateway: {reports.counted(len(job.rejected), opened.unit)} refused, so nothing"
                f" was written in {mode_name(live)}. Fix them, or use --skip-invalid."
            )
            return 1
        _report_result(summary, opened.unit, live=live, dry_run=dry_run)
        if job.rejected:
            print(
                f"Skipped: {reports.counted(len(job.rejected), opened.unit)}"
                + (
                    f", written to {keep}. Fix that file and import it with the same options."
                    if writes
                    else ""
                )
            )
        return reports.SOME_SKIPPED if job.rejected else 0

    raise typer.Exit(with_backend(run))


def _beside(file: Path, suffix: str) -> Path:
    name = "file" if str(file) == "-" else Path(file.name.removesuffix(".gz")).stem
    return file.with_name(f"{name}.rejects{suffix}")


def _report_reading(
    job: "ImportJob", summary: "Summary", source: "FileReader", rejects: Path | None
) -> None:
    for note in source.notes:
        print(reports.printable(note, 5000), flush=True)
    for line in (
        *reports.warning_lines(job.reading, source.unit),
        *reports.warning_lines(summary, source.unit),
    ):
        print_stderr(line)
    with ExitStack() as stack:
        kept = stack.enter_context(atomic_write(rejects)) if rejects and job.rejected else None
        if kept:
            kept.write(source.rejects_head().encode())
        for number, entry, problems in job.faults():
            reasons = []
            for problem in problems:
                column, value = source.locate(entry, problem.path)
                # Its own refusal must not print a card number.
                shown = (
                    ""
                    if value is None or "card number" in problem.message
                    else f', "{reports.printable(value)}"'
                )
                print_stderr(
                    f"{source.unit}"
                    f" {number}{', ' * bool(column)}{reports.printable(column)}{shown}:"
                    f" {problem.message}"
                )
                reasons.append(f"{column}: {problem.message}".removeprefix(": "))
            if kept:
                kept.write(source.reject(entry, " ".join(reasons)).encode(errors="replace"))


def _report_result(summary: "Summary", unit: str, *, live: bool, dry_run: bool) -> None:
    if dry_run:
        for change in summary.changes:
            what = (
                f"change {change.id}: {', '.join(change.changed)}"
                if change.changed
                else f"add {change.item.id or 'a ' + change.item.model.noun}"
            )
            print(f"{unit} {change.item.entry} would {reports.printable(what, 500)}")
    print(
        f"A dry run in {mode_name(live)}, so nothing was written."
        if dry_run
        else f"Imported in {mode_name(live)}."
    )
    print(*reports.result_lines(summary) if summary.counts else ["It holds no records."], sep="\n")
