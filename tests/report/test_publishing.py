"""An archive is replaced whole or not at all, and only by the campaign that made it."""

import json
import os
import random
import resource
import signal
import time
from multiprocessing import get_context

import pytest

from chmc_core.campaign.schema import Campaign
from chmc_core.errors import StorageError
from chmc_core.report import publish as publishing
from chmc_core.storage import swap
from tests.workflow.project import scan

CAMPAIGN = Campaign.model_validate({"name": "c", "scans": {"a": scan()}})


def version(number):
    return {f"tables/{k + number}.csv": f"{number}" * 2000 * (k + 1) for k in range(12)} | {
        "README.md": f"{number}"
    }


def publish(out, files, source="a/c.yaml"):
    return publishing.publish(CAMPAIGN, {}, out, files, source)


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file() and path.name != publishing.MANIFEST)
    return {path.relative_to(folder).as_posix(): path.read_text() for path in files}


@pytest.fixture
def out(tmp_path):
    (publish(tmp_path / "c", version(1)) / "mine.txt").write_text("mine")
    return tmp_path / "c"


def is_archive(out, *numbers):
    folder = out.parent / "published"
    found, listed = contents(folder), json.loads((folder / publishing.MANIFEST).read_text())["files"]
    return (
        found.pop("mine.txt") == "mine" and found in map(version, numbers) and found.keys() == listed.keys()
    )


def test_another_campaign_with_the_same_name_and_folder_removes_nothing(out):
    assert publish(out, version(2), "b/c.yaml") == out.parent / "published/c"
    assert publish(out, version(3)) == out.parent / "published"
    of_the_other = {f"c/{name}": text for name, text in version(2).items()}
    assert contents(out.parent / "published") == version(3) | of_the_other | {"mine.txt": "mine"}


def test_an_edited_file_is_neither_replaced_nor_removed(out):
    folder = out.parent / "published"
    for name in "README.md", "tables/1.csv":
        (folder / name).write_text("edited")
    before = contents(folder)
    with pytest.raises(StorageError, match=r"README\.md has changed since it was published"):
        publish(out, version(2))
    assert contents(folder) == before
    (folder / "README.md").unlink()
    assert contents(publish(out, version(2))) == version(2) | {"tables/1.csv": "edited", "mine.txt": "mine"}


def test_an_archive_without_digests_is_copied_before_it_is_replaced(out):
    folder = out.parent / "published"
    earlier = {"format_version": 2, "campaign": "c", "output_folder": "c", "files": list(version(1))}
    (folder / publishing.MANIFEST).write_text(json.dumps(earlier))
    publish(out, version(2))
    assert is_archive(out, 2) and contents(next(out.glob("replaced-archive-*"))) == version(1)


def test_a_full_disk_leaves_the_old_archive(out):
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (15_000, limits[1]))
    try:
        with pytest.raises(StorageError, match="nothing was published"):
            publish(out, version(2))
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert is_archive(out, 1)


def publish_for_ever(out, started):
    started.send(True)
    while True:
        for number in 2, 1:
            publish(out, version(number))


@pytest.mark.slow
def test_fifty_kills_leave_the_old_archive_or_the_new_one(out):
    context, rng, seen = get_context("forkserver"), random.Random(1), set()
    context.set_forkserver_preload([__name__])
    began = time.monotonic()
    for number in 2, 1:
        publish(out, version(number))
    longest = max(0.15, 3 * (time.monotonic() - began))  # so that a busy machine gets through both, too
    for _ in range(50):
        started, sender = context.Pipe()
        (process := context.Process(target=publish_for_ever, args=(out, sender))).start()
        started.recv()
        time.sleep(rng.uniform(0, longest))
        os.kill(process.pid, signal.SIGKILL)
        process.join()
        assert process.exitcode == -signal.SIGKILL and is_archive(out, 1, 2)
        seen.add(is_archive(out, 1))
    assert seen == {True, False}


def test_a_file_system_that_needs_two_steps_gets_its_archive_back(out, monkeypatch):
    monkeypatch.setattr(swap, "_exchange", lambda *_: False)
    publish(out, version(2))
    assert is_archive(out, 2)
    (out.parent / "published").rename(out.parent / ".published.work/old")  # as if killed between the steps
    publish(out, version(3))
    assert is_archive(out, 3)
