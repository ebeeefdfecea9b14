"""Speed, scale and accuracy: `./run python -m benchmarks --help`."""
