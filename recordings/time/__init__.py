"""The time of each row, and rows put on an even clock."""
