"""Real servers for tests and benchmarks, in this process or as processes of their own."""
