"""Learners that map feature rows to scores. Each is a function of `Examples` and complete options."""
