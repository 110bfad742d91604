"""Real servers, and calls to them, for the benchmarks and the tests alike."""
