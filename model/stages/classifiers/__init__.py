"""Stages that turn a row of features into a score for each class. The highest score wins."""
