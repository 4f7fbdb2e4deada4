"""The feature sets that users choose from, and banks of their candidate features."""
