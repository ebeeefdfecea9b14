"""What a batch asks for, in more layouts than test_slurm.py can afford to submit."""

import pytest

from srcid.errors import InputError
from srcid.running.batches import Batch
from srcid.running.placement import place
from srcid.running.resources import Request
from srcid.stages.cost import Cost
from srcid.stages.job import Job
from srcid.stages.mesh import MeshStage


def request(folder, own, site, on_cluster=True):
    """For a job of 6,700 MB, of which the ranks divide 6,400."""
    job = Job(MeshStage(), "0" * 16, folder, Cost(6700, 1, 0, "", divided_mb=6400))
    return Request(Batch([job], "", 3), place("forward", own, site), on_cluster, own, site)


@pytest.mark.parametrize(
    ("own", "site", "ranks", "for_slurm"),
    [
        ({}, {"nodes": 2, "tasks_per_node": 4}, 1, (1, None, None)),
        ({"tasks": 8}, {}, 8, (8, None, None)),
        ({"tasks": 8}, {"nodes": 1}, 8, (None, 1, 8)),
        ({"tasks": 64, "nodes": 4}, {}, 64, (None, 4, 16)),
        ({"nodes": 4, "tasks_per_node": 16}, {}, 64, (None, 4, 16)),
        ({"tasks": 10}, {"tasks_per_node": 8}, 10, (None, 2, 5)),
        ({"tasks": 3, "tasks_per_node": 1}, {}, 3, (3, 3, None)),
        ({"tasks": 2, "nodes": 4}, {}, 2, (2, 2, None)),
        ({"tasks_per_node": 4}, {}, 4, (None, 1, 4)),
    ],
)
def test_any_two_counts_place_the_ranks(own, site, ranks, for_slurm):
    placement = place("forward", own, site)
    assert placement.ranks == placement.resources(on_slurm=False)["tasks"] == ranks
    names = ("tasks", "nodes", "tasks_per_node")
    assert placement.resources(on_slurm=True) == dict(zip(names, for_slurm, strict=True))


@pytest.mark.parametrize(
    ("own", "message"),
    [
        ({"tasks": 0}, "tasks is a number of MPI ranks"),
        ({"tasks": 2, "nodes": "many"}, "nodes is a number of nodes"),
        ({"tasks": 9, "nodes": 2, "tasks_per_node": 4}, "hold only 8"),
    ],
)
def test_counts_that_cannot_be_met_are_refused(own, message):
    with pytest.raises(InputError, match=message):
        place("forward", own, {})


@pytest.mark.parametrize(
    ("own", "site", "threads", "first", "retry"),
    [
        ({"tasks": 64, "nodes": 4}, {}, 1, 400 + 400 / 16, 638),
        ({"tasks": 64}, {}, 1, 400 + 400, 1200),  # the first node may get a single rank
        ({"tasks": 64, "cpus_per_task": 2}, {}, 1, 400, 600),
        ({}, {"mem_mb_per_cpu": 100}, 4, 7100 / 4, 2663),
        ({}, {}, 1, None, None),
        ({"tasks": 64, "mem_mb": 5}, {"mem_mb_per_cpu": 100}, 1, None, None),
    ],
)
def test_the_memory_of_a_core(tmp_path, own, site, threads, first, retry):
    asked = request(tmp_path, own, site)
    assert [asked.memory_mb_per_cpu(attempt, threads) for attempt in (1, 2)] == [first, retry]


def test_the_memory_of_the_whole_job(tmp_path):
    alone = request(tmp_path, {}, {})
    assert [alone.memory_mb(attempt) for attempt in (1, 2, 3, 4)] == [7100, 10650, 15975, 15975]
    here = request(tmp_path, {"tasks": 4}, {}, on_cluster=False)
    assert (here.memory_mb(1), here.memory_mb_per_cpu(1, 4)) == (4 * (300 + 1600), None)
