"""Not shipped: builds templates, trains weights and runs benchmarks."""
