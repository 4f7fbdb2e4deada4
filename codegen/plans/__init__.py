"""What a stage's template needs worked out: `plan(stage, row_format)` in `KIND.py`, where a kind has one."""
