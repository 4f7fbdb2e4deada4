"""The general table reader: bytes to lines, lines to a layout, and cells to arrays."""
