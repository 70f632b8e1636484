"""What makes a small PyMC model start fast: it is run from a tape, and not compiled."""
