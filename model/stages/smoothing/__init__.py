"""Stages that turn scores into labels, and steady them over time."""
