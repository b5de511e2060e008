import os
import signal

import pytest
from hypothesis import settings

# The matrices are small: BLAS threads only fight the processes under test.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

# Under `&` or nohup these are ignored, and the processes under test would inherit that.
# They do not inherit a handler.
for number in (signal.SIGINT, signal.SIGHUP):
    if signal.getsignal(number) is signal.SIG_IGN:
        signal.signal(number, lambda *_: None)

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")


@pytest.hookimpl(tryfirst=True)  # before -m chooses
def pytest_collection_modifyitems(items):
    for item in items:
        if {"ros", "gazebo", "browser"} & set(item.fixturenames):
            item.add_marker(pytest.mark.slow)
