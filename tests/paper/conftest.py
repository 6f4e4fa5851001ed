"""Runs of the paper's command, each shared by all the tests and by all of pytest-xdist's workers."""

import csv
import fcntl
import json
import os
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

import continuation as ct
from examples.paper.__main__ import DRIVERS

ROOT = Path(__file__).parents[2]


def run_python(*arguments):
    environment = os.environ | {"OMP_NUM_THREADS": "1", "PYTHONUTF8": "1"}
    command = [sys.executable, *map(str, arguments)]
    return subprocess.run(command, cwd=ROOT, env=environment, capture_output=True, encoding="utf-8", timeout=600)


@pytest.fixture(scope="session")
def python():
    return run_python


@pytest.fixture(scope="session")
def paper(tmp_path_factory):
    """All but the three slowest figures, none of which is in the paper."""
    return run_once(tmp_path_factory, "paper", "--only", *(driver.__name__ for driver in DRIVERS[3:]))


@pytest.fixture(scope="session")
def everything(tmp_path_factory):
    return run_once(tmp_path_factory, "everything")


def run_once(tmp_path_factory, label, *arguments):
    base = tmp_path_factory.getbasetemp()
    base = base.parent if "PYTEST_XDIST_WORKER" in os.environ else base
    folder = base / label
    with open(base / f"{label}.json", "a+") as record:
        fcntl.flock(record, fcntl.LOCK_EX)
        record.seek(0)
        if not (text := record.read()):
            run = run_python("-m", "examples.paper", folder, *arguments)
            record.write(text := json.dumps([run.returncode, run.stdout, run.stderr]))
    status, stdout, stderr = json.loads(text)
    assert status == 0, stderr
    with open(folder / "table.csv", encoding="utf-8", newline="") as file:
        table = {row["name"]: row for row in csv.DictReader(file)}

    def branches(name):
        return ct.load(folder / f"{name}.h5").branches

    return SimpleNamespace(folder=folder, stdout=stdout, stderr=stderr, table=table, branches=branches)
