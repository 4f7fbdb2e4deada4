"""A model divided among the motes of a body network."""
