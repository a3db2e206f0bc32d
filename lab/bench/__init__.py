"""Benchmarks: accuracy, speed and endurance."""
