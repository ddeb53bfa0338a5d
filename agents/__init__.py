"""Bottom and upper agents, their messages, and what carries and records them."""
