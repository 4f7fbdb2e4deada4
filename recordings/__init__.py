"""Users' files, read into evenly sampled recordings in physical units."""
