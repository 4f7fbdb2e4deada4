"""Stages that turn samples into features, and the tables of their formulas."""
