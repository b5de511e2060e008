import os

from hypothesis import settings

# The matrices are small: BLAS threads only fight the processes under test.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")
