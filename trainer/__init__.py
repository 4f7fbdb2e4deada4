"""Recordings, the integer reference, learners, evaluation and the model file. Private."""
