"""One sensor file: recognised from its first lines, then read as samples in physical units."""
