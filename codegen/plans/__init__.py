"""What a stage's template needs worked out. `KIND.py`, where a kind has one, defines `plan(stage, port)`."""
