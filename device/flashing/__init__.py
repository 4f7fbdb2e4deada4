"""The node firmware: built for a model and a sensor, and put on a board."""
