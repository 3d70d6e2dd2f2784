"""Speed and memory, beside the best peers. Run `benchmarks/run`."""
