"""Other tools, and the plain conic model, set up to do the same work as tieswitch."""
