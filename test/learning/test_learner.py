from support.closed_loop import Rig
from threadpoolctl import threadpool_info, threadpool_limits

from arslo_ros.learning.practical import schedule


def blas_threads():
    return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}


def test_an_inline_solve_has_one_thread_and_gives_the_others_back(monkeypatch):
    seen, update = set(), schedule.update

    def watched(*arguments):
        seen.update(blas_threads())
        return update(*arguments)

    monkeypatch.setattr(schedule, "update", watched)
    rig = Rig.cart()
    rig.start()
    with threadpool_limits(2):
        rig.run(20)
        assert (seen, max(blas_threads())) == ({1}, 2)
