"""Slurm's clients for a site that misbehaves on cue: `mock_slurm.py FOLDER CLIENT ARGUMENTS...`.

Submission n meets the nth line of FOLDER/fates: a refusal, a state that it ends in unrun, or `run`.
With `cut off` it runs, but has hardly any wall time. A job whose fate is `vanish` is never listed.
A file FOLDER/CLIENT.fails or .silent makes that client do so.
With sacct.stuck it says that every job is running, and with queries.hang no query ends.
"""

import json
import os
import re
import subprocess
import sys
import time
from itertools import count
from pathlib import Path

CLIENTS = ("sbatch", "squeue", "sacct", "sacctmgr", "sshare", "scontrol", "sinfo", "scancel", "srun")
FULL = (
    "sbatch: error: QOSMaxSubmitJobPerUserLimit\nsbatch: error: Batch job submission failed: Job violates "
    "accounting/QOS policy (job submit limit, user's size and/or time limits)"
)
NO_ACCOUNT = "sbatch: error: Batch job submission failed: Invalid account or account/partition combination"


def install(folder, *fates):
    """The environment in which these clients are found."""
    folder.mkdir()
    (folder / "fates").write_text("\n".join(fates))
    for name in CLIENTS:
        (folder / name).write_text(
            f'#!/bin/sh\nexec "{sys.executable}" -S "{__file__}" "{folder}" {name} "$@"\n'
        )
        (folder / name).chmod(0o755)
    return os.environ | {
        "PATH": f"{folder}{os.pathsep}{os.environ['PATH']}",
        "SLURM_CONF": "/site/slurm.conf",
    }


def submissions(folder):
    return [json.loads(path.read_text()) for path in sorted(folder.glob("*.job"))]


def sbatch(folder, words):
    for n in count():
        try:
            with (folder / f"{n}.job").open("x") as file:
                json.dump(words, file)
            break
        except FileExistsError:
            continue
    fate = [*(folder / "fates").read_text().splitlines(), *["run"] * (n + 1)][n]
    if fate == "refuse":
        sys.exit(FULL)
    if fate == "refuse the account":
        sys.exit(NO_ACCOUNT)
    if fate == "vanish":
        return print(n + 1)
    state = folder / f"{n + 1}.state"
    state.write_text("RUNNING" if fate in ("run", "cut off") else fate)
    if fate in ("run", "cut off"):
        command = next(word for word in words if word.startswith("--wrap=")).removeprefix("--wrap=")
        if fate == "cut off":
            command = re.sub(r"--minutes \d+", "--minutes 0.1", command)
        script = 'if sh -c "$1"; then echo COMPLETED; else echo FAILED; fi > "$2.new"; mv "$2.new" "$2"'
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        subprocess.Popen(["sh", "-c", script, "sh", command, state], cwd="/", **quiet)
    print(n + 1)


def main(folder, client, *words):
    if os.environ.get("SLURM_CONF") != "/site/slurm.conf":
        sys.exit("this site needs SLURM_CONF")
    if Path(folder, f"{client}.fails").exists():
        sys.exit(f"{client}: error: Connection refused")
    if Path(folder, f"{client}.silent").exists():
        return
    if client == "sbatch":
        sbatch(Path(folder), words)
    elif client in ("sacct", "squeue") and "--name" in words:
        while Path(folder, "queries.hang").exists():
            Path(folder, "queries.began").touch()
            time.sleep(0.05)
        is_stuck = client == "sacct" and Path(folder, "sacct.stuck").exists()
        for path in Path(folder).glob("*.state"):
            print(f"{path.stem}|{'RUNNING' if is_stuck else path.read_text().strip()}")
    elif client == "scancel":
        Path(folder, "cancelled").write_text(" ".join(words))
    elif client in ("sacctmgr", "sshare"):
        sys.exit("this site has no accounting")
    elif client == "sinfo":
        print("PARTITION\nbatch*")
    elif client == "scontrol":
        print("MinJobAge = 3600 sec\nMaxArraySize = 0")
    elif client == "srun":
        sys.exit("srun is not expected")


if __name__ == "__main__":
    main(*sys.argv[1:])
