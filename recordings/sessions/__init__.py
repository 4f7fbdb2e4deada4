"""The files that were recorded together: finding them, naming them and joining them."""
