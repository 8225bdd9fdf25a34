"""Everything that is made from the runs, and whether it is current.

A product is current if its record holds the digests of today's settings, code and input files, and of
its own files. No time of any file counts, and nothing that Snakemake remembers.
"""

import hashlib
import json
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from chmc_core.campaign.schema import Campaign
from chmc_core.runner.paths import RECORDS
from chmc_core.storage.files import FORMAT_VERSION, fingerprint, write_text
from chmc_core.storage.folder import RunFolder

FIGURE_FORMATS = (".pdf", ".png", ".csv")
TABLE_FORMATS = (".csv", ".tex")
LISTINGS = tuple(f"tables/{name}.csv" for name in ("points", "minima", "agreement", "comparison"))
_SHARED_CODE = (
    *(f"{folder}/**/*.py" for folder in ("theories", "campaign", "statistics", "storage", "analyses")),
    "expressions.py",
    "runner/produce.py",
)
ANALYSIS_CODE = (*_SHARED_CODE, "runner/goals.py", "runner/refinement.py")
FIGURE_CODE = (*_SHARED_CODE, "report/*.*")


@dataclass(frozen=True)
class Product:
    job: str  # of `produce`
    name: str
    files: tuple[str, ...]
    scans: tuple[str, ...]
    settings: str = ""
    images: tuple[str, ...] = ()  # that it embeds

    @property
    def inputs(self) -> tuple[str, ...]:
        """Other products' files."""
        return () if self.job == "gather" else (*map(dataset, self.scans), *self.images)

    @property
    def record(self) -> Path:
        return RECORDS / f"{self.job}-{self.name}.json"


def dataset(scan: str) -> str:
    return f"datasets/{scan}.nc"


def products(campaign: Campaign) -> dict[tuple[str, str], Product]:
    """By job and name. Each comes after those that it reads."""

    def files(stem: str, formats: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(stem + suffix for suffix in formats)

    found, everything = [], tuple(campaign.scans)
    for name, scan in campaign.scans.items():
        settings = scan.model_dump_json(exclude={"threads", "checkpoint_seconds", "save_every"})
        settings += str(scan.cap) * bool(scan.refine)
        found.append(Product("gather", name, (dataset(name),), (name,), settings))
        found.append(Product("scan-figure", name, files(f"figures/scans/{name}", FIGURE_FORMATS), (name,)))
    for name, figure in campaign.figures.items():
        settings = figure.model_dump_json(exclude={"title", "caption"})
        found.append(
            Product("figure", name, files(f"figures/{name}", FIGURE_FORMATS), tuple(figure.scans), settings)
        )
    images = tuple(path for product in found for path in product.files if path.endswith(".png"))
    for name, table in campaign.tables.items():
        settings = table.model_dump_json()
        found.append(
            Product("table", name, files(f"tables/{name}", TABLE_FORMATS), tuple(table.scans), settings)
        )
    found.append(
        Product("listings", "", LISTINGS, everything, campaign.model_dump_json(include={"comparison"}))
    )
    found.append(
        Product(
            "report",
            "",
            ("report.html",),
            everything,
            campaign.model_dump_json(exclude={"scans", "plugins"}),
            images,
        )
    )
    return {(product.job, product.name): product for product in found}


@cache
def code_digest(patterns: tuple[str, ...]) -> str:
    paths = sorted(path for pattern in patterns for path in Path(__file__).parents[1].glob(pattern))
    return hashlib.sha256(b"".join(path.read_bytes() for path in paths)).hexdigest()


class Ledger:
    """The records of one output folder, as they are at one moment: each input file is read once."""

    def __init__(self, campaign: Campaign, out: Path) -> None:
        self.campaign, self.out = campaign, out
        self._digest = cache(lambda name: fingerprint(out / name).digest)

    def signature(self, product: Product) -> str:
        """Of all that the product is made from."""
        if product.job == "gather":
            runs = (run for point in self.campaign.points(product.name) for run in point.runs)
            inputs = [
                code_digest(ANALYSIS_CODE),
                *(RunFolder(self.out, run).history_digest() for run in runs),
            ]
        else:
            inputs = [code_digest(FIGURE_CODE), *map(self._digest, product.inputs)]
        return hashlib.sha256(json.dumps([product.settings, product.scans, inputs]).encode()).hexdigest()

    def _entry(self, product: Product, signature: str) -> dict[str, object]:
        files = {name: self._digest(name) for name in product.files}
        return {"format_version": FORMAT_VERSION, "signature": signature, "files": files}

    def enter(self, product: Product, signature: str) -> None:
        """`signature` is from before the work, so an input that changed meanwhile leaves it stale."""
        write_text(self.out / product.record, json.dumps(self._entry(product, signature)) + "\n")

    def is_current(self, product: Product) -> bool:
        with suppress(OSError, ValueError):
            record = json.loads((self.out / product.record).read_bytes())
            return bool(record == self._entry(product, self.signature(product)))
        return False

    def stale(self, unfinished_scans: set[str]) -> list[Product]:
        found: list[Product] = []
        doomed: set[str] = set()
        for product in products(self.campaign).values():
            waits = unfinished_scans.intersection(product.scans) or doomed.intersection(product.inputs)
            if waits or not self.is_current(product):
                found.append(product)
                doomed.update(product.files)
        return found
