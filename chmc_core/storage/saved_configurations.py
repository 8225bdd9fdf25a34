"""The configurations that a run saves. Those in `configurations/` always belong to its stored history.

A chain that is run again from its start may come out differently, as it does on another processor. So it
writes into a pending folder, and its files are put in place only once its history is the stored one.
"""

import filecmp
import shutil
import uuid
from contextlib import suppress
from pathlib import Path

from chmc_core.storage.folder import PENDING_PREFIX, RunFolder


class SavedConfigurations:
    """The place where one chain saves its configurations.

    That is the run's subfolder `pending` if one is named and exists, and otherwise `configurations/`.
    """

    def __init__(self, folder: RunFolder, pending: str = "") -> None:
        self.folder = folder
        # Once the files have been put in place, the folder that a checkpoint names is gone.
        self.pending = pending if pending and (folder.path / pending).is_dir() else ""

    @classmethod
    def of_a_new_chain(cls, folder: RunFolder) -> "SavedConfigurations":
        """Return the place for a chain that begins from its start.

        It is a new pending folder, unless the run has no history and no configurations that the chain could
        contradict.
        """
        if not (folder.history.exists() or any(folder.configurations.glob("*.nc"))):
            return cls(folder)
        _remove_pending(folder)
        pending = folder.path / f"{PENDING_PREFIX}{uuid.uuid4().hex[:8]}"
        pending.mkdir()
        return cls(folder, pending.name)

    def path(self, trajectory: int) -> Path:
        """Return the path of this chain's configuration at that trajectory."""
        in_place = self.folder.configuration(trajectory)
        return self.folder.path / self.pending / in_place.name if self.pending else in_place

    def contradicts_those_in_place(self) -> bool:
        """Return whether a pending file differs from that of the same trajectory in `configurations/`."""
        pairs = ((path, self.folder.configurations / path.name) for path in self._pending_files())
        return any(old.exists() and not filecmp.cmp(new, old, shallow=False) for new, old in pairs)

    def put_in_place(self) -> None:
        """Move the pending files to `configurations/`. Call it once this chain's history is stored."""
        for path in self._pending_files():
            self.folder.configurations.mkdir(exist_ok=True)
            with suppress(FileNotFoundError):  # a rival job has tidied up
                path.replace(self.folder.configurations / path.name)
        _remove_pending(self.folder)

    def _pending_files(self) -> list[Path]:
        return sorted((self.folder.path / self.pending).glob("[0-9]*.nc")) if self.pending else []


def keep_aside(folder: RunFolder, number: int = 1) -> Path | None:
    """Rename `configurations/` to `configurations.old<number>/`, or the next free name.

    Returns the new path, or None if there are no saved configurations.
    """
    if not any(folder.configurations.glob("*.nc")):
        return None
    while (aside := folder.path / f"configurations.old{number}").exists():
        number += 1
    return folder.configurations.rename(aside)


def _remove_pending(folder: RunFolder) -> None:
    for path in folder.path.glob(f"{PENDING_PREFIX}*"):
        shutil.rmtree(path, ignore_errors=True)
