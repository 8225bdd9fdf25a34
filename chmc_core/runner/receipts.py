"""Receipts: the small files by which Snakemake knows which steps are done.

A step's receipt holds the digests of its settings, its code, its inputs and the files that it wrote. It is
the step's only output that Snakemake sees. While those digests are right, the workflow asks for the receipt
that exists. Otherwise it asks for one with a new digest in its name, which is missing, so Snakemake runs the
step. Neither the time of a file nor Snakemake's own records play a part.
"""

import json
from collections.abc import Collection
from contextlib import suppress
from functools import cache
from glob import escape
from pathlib import Path

from chmc_core.campaign.schema import Campaign
from chmc_core.runner.digests import DIGITS, digest, unused_path
from chmc_core.runner.paths import RECORDS
from chmc_core.runner.steps import Key, Step, code_digest, steps
from chmc_core.storage.files import FORMAT_VERSION, fingerprint, write_text
from chmc_core.storage.folder import RunFolder


def pattern(rule: str) -> str:
    """Return the path of a rule's receipts, with the wildcards `name` and `digest`."""
    return f"{RECORDS}/{rule}/{{name}}.{{digest}}.json"


class Receipts:
    """The receipts of one output folder, as they are at one moment. Each input file is read only once."""

    def __init__(self, campaign: Campaign, out: Path) -> None:
        self.campaign, self.out, self.steps = campaign, out, steps(campaign)
        self._file_digest = cache(lambda path: fingerprint(out / path).digest)
        self._history_digests = cache(self._read_history_digests)

    def _read_history_digests(self, scan: str) -> list[str]:
        runs = (run for point in self.campaign.points(scan) for run in point.runs)
        return [RunFolder(self.out, run).history_digest() for run in runs]

    def signature(self, step: Step) -> str:
        """Return a digest of everything that the step's result depends on."""
        files = {path: self._file_digest(path) for key in step.needs for path in self.steps[key].files}
        histories = self._history_digests(step.name) if step.reads_runs else []
        return digest(step.settings, step.scans, code_digest(step.code), files, histories)

    def _content(self, step: Step, signature: str) -> dict[str, object]:
        files = {path: self._file_digest(path) for path in step.files}
        return {"format_version": FORMAT_VERSION, "signature": signature, "files": files}

    def _existing(self, step: Step) -> list[Path]:
        return sorted(
            (self.out / RECORDS / step.rule).glob(f"{escape(step.name)}.{'[0-9a-f]' * DIGITS}.json")
        )

    def write(self, step: Step, signature: str, path: str | None = None) -> None:
        """Record a finished step, in place of its earlier receipts.

        The `signature` is from before the work, so an input that changed meanwhile leaves the step stale.
        """
        for earlier in self._existing(step):
            earlier.unlink(missing_ok=True)
        path = path or self._new_path(step, signature)
        write_text(self.out / path, json.dumps(self._content(step, signature)) + "\n")

    def _new_path(self, step: Step, content: object) -> str:
        return unused_path(self.out, f"{RECORDS}/{step.rule}/{step.name}", ".json", content)

    def _valid_path(self, step: Step) -> str | None:
        for path in self._existing(step):
            with suppress(OSError, ValueError):
                if json.loads(path.read_bytes()) == self._content(step, self.signature(step)):
                    return str(path.relative_to(self.out))
        return None

    def wanted(self, unfinished_scans: Collection[str]) -> tuple[dict[Key, str], list[Step]]:
        """Return the receipt to ask for of each step, and the steps for which that receipt is missing."""
        paths: dict[Key, str] = {}
        stale: dict[Key, Step] = {}
        for key, step in self.steps.items():
            waits = any(scan in unfinished_scans for scan in step.scans) or stale.keys() & step.needs
            if not waits and (valid := self._valid_path(step)):
                paths[key] = valid
            else:
                inputs = [paths[needed] for needed in step.needs]
                paths[key] = self._new_path(step, [step.settings, code_digest(step.code), inputs])
                stale[key] = step
        return paths, list(stale.values())
