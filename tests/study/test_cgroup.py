import os
from pathlib import Path

import psutil
import pytest
from commands import SMALL_BODY, SRCID, run, write_study

from srcid.study.cgroup import memory_limit
from srcid.study.limits import machine_mb

V1 = "40 36 0:36 {root} {point} rw,relatime shared:9 - cgroup cgroup rw,cpu,memory"
V2 = "46 36 0:42 {root} {point} rw,relatime - cgroup2 cgroup2 rw,nsdelegate"
OTHER = "37 36 0:33 / /sys/fs/cgroup/pids rw - cgroup cgroup rw,pids"
NO_LIMIT_IN_V1 = 9223372036854771712


@pytest.mark.parametrize(
    ("mount", "root", "groups", "limits", "expected"),
    [
        (V2, "/", "0::/slurm/job/step", {"slurm/job/step": "max", "slurm/job": 5, "slurm": 9}, 5),
        (V2, "/", "0::/slurm/job", {"slurm/job": 3, "slurm": 9, "slurm/other": 1}, 3),
        (V2, "/", "0::/", {".": 7}, 7),
        (V2, "/", "0::/user", {"user": "max"}, None),
        (
            V1,
            "/",
            "5:pids:/a\n4:cpu,memory:/b:c\n0::/a",
            {"a": 1, "b:c": 6, ".": NO_LIMIT_IN_V1},
            6,
        ),
        (V1, "/docker/x", "4:cpu,memory:/docker/x/job", {"job": 8, ".": 4}, 4),
        (V1, "/docker/x", "4:cpu,memory:/docker/y", {".": 4}, None),
    ],
)
def test_the_least_limit_above_the_process_counts(tmp_path, mount, root, groups, limits, expected):
    point = tmp_path / "the tree"
    name = "memory.max" if mount == V2 else "memory.limit_in_bytes"
    for group, limit in limits.items():
        (point / group).mkdir(parents=True, exist_ok=True)
        (point / group / name).write_text(f"{limit}\n")
    mounted = mount.format(root=root, point=str(point).replace(" ", "\\040"))
    (tmp_path / "mountinfo").write_text(f"{OTHER}\n{mounted}\n")
    (tmp_path / "cgroup").write_text(f"{groups}\n")
    assert memory_limit(tmp_path) == expected


def test_a_system_without_cgroups_has_no_limit(tmp_path):
    assert memory_limit(tmp_path) is None


def test_this_process_is_within_its_limit():
    used, total = psutil.Process().memory_info().rss, psutil.virtual_memory().total
    assert used / 1e6 < machine_mb() <= total / 1e6


@pytest.fixture
def cgroup_of_512_mib():
    """Below this process's own. Only v1 lets a cgroup hold both processes and limited children."""
    lines = Path("/proc/self/cgroup").read_text().splitlines()
    own = next((line.split(":", 2)[2] for line in lines if ":memory:" in line), None)
    if own is None:
        pytest.skip("the memory controller is not in a v1 cgroup")
    group = Path(f"/sys/fs/cgroup/memory{own}/srcid-test-{os.getpid()}")
    try:
        group.mkdir()
    except OSError as error:
        pytest.skip(f"no cgroup can be made here: {error}")
    try:
        (group / "memory.limit_in_bytes").write_text(str(2**29))
        yield group
    finally:
        group.rmdir()


def test_a_study_too_large_for_its_allocation_is_refused(tmp_path, cgroup_of_512_mib):
    case = {**SMALL_BODY, "grid": {"source": 4, "state": 8, "data": 1600}}
    write_study(tmp_path / "study.yaml", {"one": case})
    inside = ["sh", "-c", 'echo $$ >"$0" && exec "$@"', cgroup_of_512_mib / "cgroup.procs"]
    output = run([*inside, *SRCID, "check", "study.yaml"], tmp_path, status=2)
    assert "past the limit of 537 MB" in output
