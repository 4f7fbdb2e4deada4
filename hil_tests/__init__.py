"""Tests of a node over its serial port, and the fixtures for tests of your own. See docs/testing.md."""
