"""The processes that run the workflow's scripts."""

import subprocess
import sys

import pytest

pytestmark = pytest.mark.skipif(sys.platform == "darwin", reason="which has no workers")
PROLOGUE = """
import os, sys
from pathlib import Path
from chmc_core.runner import workers
from chmc_core.storage.files import lock

def run(code):
    Path("script.py").write_text("import os, sys\\n" + code)
    return workers.run("script.py")
"""


def printed(code, folder):
    """In a Python of its own, since pytest's has threads and may not fork."""
    command = [sys.executable, "-c", PROLOGUE + code]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=100).stdout.split()


def test_a_worker_outlives_a_failure_and_one_that_is_killed_is_not_used_again(tmp_path):
    code = """
workers.start(["collect_runs"], 1)
print(run("sys.seen = 1"), run("1 / 0"), run("sys.exit(75)"), run("sys.exit(sys.seen + 1)"))
print(run("os.kill(os.getpid(), 9)"), run("pass"))
workers.close()
"""
    assert printed(code, tmp_path) == ["0", "1", "75", "2", "1", "None"]


def test_a_worker_holds_no_lock_of_the_main_process(tmp_path):
    code = """
held = open("lock", "w")
import fcntl; fcntl.flock(held, fcntl.LOCK_EX)
workers.start(["collect_runs"], 1)
run("pass")
held.close()
with lock(Path("lock")) as is_free:
    print(is_free)
"""
    assert printed(code, tmp_path) == ["True"]
