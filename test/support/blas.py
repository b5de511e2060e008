"""A job for a benchmark's workers, which loads NumPy only when it is unpickled, as theirs do."""

from dataclasses import dataclass

import numpy  # noqa: F401
from threadpoolctl import threadpool_info


@dataclass
class Threads:
    most: int


def count_threads(_run):
    return Threads(max(library["num_threads"] for library in threadpool_info()))
