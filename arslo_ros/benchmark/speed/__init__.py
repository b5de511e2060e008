"""Benchmarks of time and memory, each a ratio to a rival measured in the same run."""
