"""The learners of `movements` and `postures`, after Giuberti and Ferrari (2013)."""
