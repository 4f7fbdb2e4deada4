"""Design questions, answered by training and scoring many variants on the same folds."""
