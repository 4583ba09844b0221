"""Benchmarks: `python -m benchmarks.NAME`. docs/internals/performance.md has the method and the figures."""
