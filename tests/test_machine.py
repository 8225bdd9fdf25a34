import os
import subprocess
import sys

import pytest

from chmc_core import machine
from chmc_core.cli import main
from tests.workflow.project import Project, scan

GROUPS = {
    "v2": (
        "0::/job/step",
        {"job/memory.max": "300000000", "job/step/memory.max": "max", "job/cpu.max": "50000 100000"},
    ),
    "v2 in a container": ("0::/not/mounted", {"memory.max": "300000000", "cpu.max": "100000 100000"}),
    "v1": (
        "4:memory:/job\n3:cpu,cpuacct:/",
        {
            "memory/job/memory.limit_in_bytes": "300000000",
            "memory/memory.limit_in_bytes": "9223372036854771712",
            "cpu,cpuacct/cpu.cfs_quota_us": "100000",
            "cpu,cpuacct/cpu.cfs_period_us": "100000",
        },
    ),
}


@pytest.mark.parametrize(("groups", "files"), GROUPS.values(), ids=GROUPS)
def test_the_limits_of_a_control_group_count(tmp_path, monkeypatch, capsys, groups, files):
    for name, text in (files | {"self/cgroup": groups}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    monkeypatch.setattr(machine, "PROC", tmp_path)
    monkeypatch.setattr(machine, "CGROUPS", tmp_path)
    assert (machine.memory_bytes(), machine.cores()) == (300_000_000, 1)

    project = Project(tmp_path, a=scan(lattice=[32, 32, 32, 32]))
    assert main(["run", str(project.file), "--out", str(project.out)]) == 2
    assert "the limit here is 300 MB" in capsys.readouterr().err and not project.out.exists()


def test_a_machine_without_proc_knows_its_limits_and_its_processes(tmp_path, monkeypatch):
    monkeypatch.setattr(machine, "PROC", tmp_path / "none")
    monkeypatch.delattr(os, "sched_getaffinity", raising=False)
    assert machine.memory_bytes() > 1e8 and machine.cores() == os.cpu_count()
    assert not machine.has_avx512.__wrapped__() and len(machine._host.__wrapped__()) == 8
    with subprocess.Popen([sys.executable, "-c", ""]) as child:
        pass
    host = machine.process_name().partition(".")[0]
    assert machine.has_ended(f"{host}.{child.pid}") and machine.has_ended(machine.process_name()) is False
