"""Speed and memory, measured. Run `scripts/env python -m benchmarks --help` in the checkout."""
