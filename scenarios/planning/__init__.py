"""From a search to a checked plan: for one window, for scenarios, or for a range of limits."""
