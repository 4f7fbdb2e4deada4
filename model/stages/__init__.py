"""The kinds of stage that models are made of, each with its integer reference."""
