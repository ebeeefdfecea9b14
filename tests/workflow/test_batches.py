import random

import pytest
from hypothesis import given
from hypothesis import strategies as st

from srcid.running.batches import batch_named, make_batches
from srcid.stages.cost import Cost
from srcid.stages.job import Job
from srcid.stages.mesh import MeshStage


def jobs_of(folder, costs):
    return [
        Job(MeshStage(), f"{k:016x}", folder, Cost(mb, s, 0, "")) for k, (s, mb) in enumerate(costs)
    ]


@given(
    costs=st.lists(st.tuples(st.floats(0.01, 50), st.sampled_from([200, 200, 9000])), max_size=60),
    cores=st.sampled_from([None, 1, 2, 16]),
    most=st.sampled_from([None, 1, 7]),
    seed=st.integers(0, 9),
)
def test_each_unfinished_job_is_in_one_batch_that_its_name_gives_back(
    tmp_path_factory, costs, cores, most, seed
):
    jobs = jobs_of(tmp_path_factory.mktemp("batches"), costs)
    for job in jobs:
        if random.Random(job.key + str(seed)).random() < 0.3:
            job.output.parent.mkdir(exist_ok=True)
            job.output.touch()
    batches = make_batches(jobs, cores, 3, most)
    assert sorted(job.key for batch in batches for job in batch.jobs) == [
        job.key for job in jobs if not job.done
    ]
    for batch in batches:
        named = batch_named(jobs, batch.name)
        assert ([job for job in named.jobs if not job.done], named.tries) == (batch.jobs, 3)
        large = any(job.cost.seconds > 30 or job.cost.memory_mb > 2000 for job in batch.jobs)
        assert 1 <= len(batch.jobs) <= (1 if large else most or 200)
        assert batch.seconds < (100 if cores else 340)


@pytest.mark.parametrize(
    ("seconds", "cores", "count"),
    [(0.01, 8, 1), (1, 1, 1), (1, 8, 8), (4, 2, 4), (4, None, 1), (20, None, 3)],
)
def test_work_is_shared_among_the_cores_where_that_pays(tmp_path, seconds, cores, count):
    assert len(make_batches(jobs_of(tmp_path, [(seconds, 200)] * 40), cores)) == count


def test_a_job_that_failed_before_goes_alone(tmp_path):
    jobs = jobs_of(tmp_path, [(0.01, 200)] * 5)
    jobs[2].log.parent.mkdir(parents=True)
    jobs[2].log.touch()
    assert [len(batch.jobs) for batch in make_batches(jobs, 2)] == [2, 1, 2]
