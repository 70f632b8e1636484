"""From what people say about lives to a prior."""
