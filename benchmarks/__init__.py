"""Long statistics and timings: `./run bench [NAMES]`."""
