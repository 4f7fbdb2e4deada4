"""A model laid out for other build systems, with what checks it inside a finished firmware."""
