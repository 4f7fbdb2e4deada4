"""From a model to C, and the proof that both compute the same bits. Private."""
