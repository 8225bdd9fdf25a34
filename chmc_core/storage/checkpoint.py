"""Checkpoints: the state of a chain as a numpy archive, which keeps each array exactly."""

import json
import zipfile
from dataclasses import dataclass
from io import BytesIO
from pathlib import Path
from typing import Any

import numpy as np

from chmc_core.campaign.run import Run
from chmc_core.errors import StorageError
from chmc_core.storage import seals
from chmc_core.storage.files import FORMAT_VERSION, atomic

HEADER = "header.json"


@dataclass(frozen=True)
class Checkpoint:
    """The contents of a checkpoint file: the chain's state as named arrays, and what code produced it."""

    state: dict[str, np.ndarray]
    # The provenance of each different code or machine that has worked on the chain, oldest first.
    origins: list[dict[str, Any]]
    pending: str = ""  # the folder of its saved configurations, while they are not yet in place


def write(path: Path, run: Run, checkpoint: Checkpoint) -> None:
    """Write a checkpoint of `run` to `path`, replacing any earlier one atomically."""
    header = {
        "format_version": FORMAT_VERSION,
        "parameters": run.identity(),
        "arrays": list(checkpoint.state),
        "origins": checkpoint.origins,
        "pending": checkpoint.pending,
    }
    with atomic(path) as temporary:
        with zipfile.ZipFile(temporary, "w") as archive:
            archive.writestr(HEADER, json.dumps(header))
            for name, values in checkpoint.state.items():
                with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                    np.lib.format.write_array(member, np.asarray(values), allow_pickle=False)
        seals.seal(temporary)


def read(path: Path, run: Run) -> Checkpoint | None:
    """Return the checkpoint at `path`, or None if the chain has none yet.

    Raises `StorageError` if the file is unreadable, damaged, too new, or belongs to another run.
    """
    try:
        is_sealed = seals.verify(image := path.read_bytes())
        with zipfile.ZipFile(BytesIO(image)) as archive:
            header = json.loads(archive.read(HEADER))
            seals.check_version(header["format_version"], is_sealed, path)
            if not is_sealed and (member := archive.testzip()):
                raise zipfile.BadZipFile(f"wrong checksum for {member}")
            if header["parameters"] != run.identity():
                raise ValueError("it belongs to another run")
            state = {name: _array(archive, name) for name in header["arrays"]}
            return Checkpoint(state, header["origins"], header.get("pending", ""))
    except FileNotFoundError:
        return None
    except (StorageError, MemoryError):
        raise
    except PermissionError as error:
        raise StorageError(f"cannot read {path}: {error.strerror}") from None
    except Exception as error:  # a damaged archive can fail in any layer of its reader
        raise StorageError(
            f"the checkpoint {path.absolute()} is damaged ({error}). "
            "Restore it from a backup, or delete it to start this one run again"
        ) from None


def _array(archive: zipfile.ZipFile, name: str) -> np.ndarray:
    with archive.open(f"{name}.npy") as member:
        return np.lib.format.read_array(member, allow_pickle=False)
