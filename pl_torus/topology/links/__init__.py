"""Links: their diagrams, how they are written, and the shape of the sum over their colours."""
