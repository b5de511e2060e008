from types import SimpleNamespace

from arslo_ros.signals.silence import Silence


def watchdog(*, simulated):
    time = SimpleNamespace(wall=1000, sim=500)
    return time, Silence(10, (lambda: time.sim) if simulated else None, lambda: time.wall)


def test_it_expires_a_timeout_after_the_last_message_arrived():
    time, silence = watchdog(simulated=False)
    silence.heard(ago=4)
    time.wall += 5
    assert not silence.expired()
    time.wall += 1
    assert silence.expired()


def test_a_slow_simulator_is_given_its_own_time():
    time, silence = watchdog(simulated=True)
    time.wall, time.sim = 1100, 509
    assert not silence.expired()
    time.sim = 510
    assert silence.expired()


def test_a_clock_that_dies_with_the_stream_does_not_blind_it():
    time, silence = watchdog(simulated=True)
    time.wall += 200
    assert silence.expired()


def test_a_clock_that_starts_again_starts_the_timeout_again():
    time, silence = watchdog(simulated=True)
    for time.sim, expired in ((0, False), (300, False), (309, False), (310, True)):
        assert silence.expired() == expired
