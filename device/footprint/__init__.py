"""What a model adds to an image: flash, RAM and stack."""
