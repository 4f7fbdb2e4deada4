"""What a node computes: the input, the stages with their integer reference, and the model file."""
