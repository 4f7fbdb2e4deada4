"""Measurements of accuracy, size and speed. Run each as `python -m benchmarks.NAME`."""
