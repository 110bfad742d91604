"""Servers in the test's own process, and certificates. Processes are in `benchmarks.harness`."""
