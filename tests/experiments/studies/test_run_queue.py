from collections import Counter, deque
from itertools import count
from types import SimpleNamespace

from hypothesis import given
from hypothesis import strategies as st

from flocklet.experiments.studies.run_queue import TRIES, RunQueue


def job(number, crowd=None):
    return SimpleNamespace(name=number, case=SimpleNamespace(trace=crowd))


@given(
    st.lists(st.sampled_from([None, None, None, "a", "b"]), max_size=80),
    st.sets(st.integers(0, 80), max_size=5),
    st.integers(1, 6),
    st.randoms(use_true_random=False),
)
def test_each_job_ends_once_and_only_those_that_crash_are_given_up(crowds, fatal, limit, random):
    queue = RunQueue((job(*each) for each in enumerate(crowds)), len(crowds))
    flying, done, given_up, crashes = deque(), [], [], Counter()
    while True:
        while len(flying) < limit and (batch := queue.take(limit)):
            assert len({each.case.trace for each in batch}) == 1
            flying.append(batch)
        if not flying:
            break
        flying.rotate(random.randrange(limit))
        batch = flying.pop()
        reached = [each.name for each in batch[: random.randint(1, len(batch))]]
        if culprits := [name for name in reached if name in fatal]:
            crashes[culprits[0]] += 1
            given_up += [each.name for each in queue.lost(batch)]
        else:
            done += reached
            queue.answered(batch, len(reached))
    assert sorted(done) == [number for number in range(len(crowds)) if number not in fatal]
    assert sorted(given_up) == [number for number in range(len(crowds)) if number in fatal]
    assert max(crashes.values(), default=0) <= TRIES


def test_batches_follow_what_a_worker_gets_done_and_draw_no_more_jobs_than_that():
    drawn = count()
    queue, sizes = RunQueue(map(job, drawn), 10**6), []
    for done in (1, 4, 16, 20, 2):
        sizes.append(len(batch := queue.take(4)))
        queue.answered(batch, done)
    assert [*sizes, len(queue.take(4))] == [1, 4, 16, 64, 20, 2]
    assert next(drawn) == 1 + 4 + 16 + 64
