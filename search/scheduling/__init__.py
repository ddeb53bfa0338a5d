"""Switching under a budget: a whole day at once, or window by window."""
