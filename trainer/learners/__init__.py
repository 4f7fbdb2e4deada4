"""Learners: each turns a data set into the stages of a model."""
