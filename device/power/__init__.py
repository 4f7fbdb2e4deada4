"""Estimates of a node's current, for the bare chips."""
