"""A trained model: its input, its pipeline, its file and its integer reference."""
