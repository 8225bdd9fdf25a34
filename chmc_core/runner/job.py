"""What every script in workflow/scripts does around its own work."""

import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr
from pathlib import Path
from typing import Any

from chmc_core.campaign.schema import Campaign
from chmc_core.errors import ChmcError
from chmc_core.runner.attachments import read_snapshot
from chmc_core.runner.records import digests, record_file
from chmc_core.runner.refinement import as_decided
from chmc_core.runner.steps import WHOLE
from chmc_core.storage.seals import read_record, write_record


@contextmanager
def job(snakemake: Any) -> Iterator[Campaign]:
    """Yield the campaign, send messages to the rule's log, and record what the outputs were made from."""
    with open(snakemake.log[0], "w", encoding="utf-8") as log, redirect_stderr(log):
        try:
            batches = list(snakemake.input.get("batches", []))
            # From before the work, so that an input which changes meanwhile leaves the result out of date.
            inputs = digests(set(snakemake.input) - {snakemake.input.get("settings"), *batches}, Path())
            yield as_decided(read_snapshot(Path()).campaign, Path())
            if snakemake.output:
                record = {"settings": settings_of(snakemake), "inputs": inputs, "batches": batches}
                name = next(iter(snakemake.wildcards), WHOLE)
                write_record(
                    record_file(snakemake.rule, name), record | {"files": digests(snakemake.output, Path())}
                )
        except Exception as error:
            print(f"error: {error}" if isinstance(error, ChmcError) else traceback.format_exc(), file=log)
            sys.exit(1)


def settings_of(snakemake: Any) -> str:
    """Return the digest in the job's settings file."""
    return str((read_record(Path(snakemake.input.settings)) or {}).get("settings"))
