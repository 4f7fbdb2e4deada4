"""Labels: their spellings, and the tracks that other tools keep beside a recording."""
