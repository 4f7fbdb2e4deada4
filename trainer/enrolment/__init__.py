"""Activities that a mote learns after it was flashed: their store, and the reference of learning them."""
