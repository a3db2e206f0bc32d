"""Runs the product, for the benchmarks and the tests."""
