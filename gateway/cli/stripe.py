"""`gateway stripe`."""

from typing import TYPE_CHECKING, Annotated

import typer

from gateway.cli import reports
from gateway.cli.common import Live, mode_name, print_stderr, with_backend

if TYPE_CHECKING:
    from gateway.backend import Backend

app = typer.Typer(help="Follow a Stripe account.", no_args_is_help=True)


@app.command()
def sync(
    live: Live = False,
    restart: Annotated[
        bool, typer.Option("--restart", help="Read everything again, not only what is new.")
    ] = False,
) -> None:
    """Copy customers and what they own from Stripe, or go on from the last run.

    Needs GATEWAY_STRIPE_API_KEY. Exits with 3 if some objects were refused.
    """
    from gateway.stripe.sync import Sync

    async def run(backend: "Backend") -> Sync:
        with reports.progress_bar() as progress:
            job = Sync(backend, progress, livemode=live)
            try:
                await job.run(restart=restart)
            finally:  # the next run will not meet these again
                for line in (*job.notes, *reports.warning_lines(job.summary, None), *job.refused):
                    print_stderr(reports.printable(line, 500))
        return job

    job = with_backend(run)
    print(
        f"Up to date with Stripe in {mode_name(live)}.",
        *reports.result_lines(job.summary),
        sep="\n",
    )
    raise typer.Exit(reports.SOME_SKIPPED if job.refused else 0)
