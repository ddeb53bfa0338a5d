"""Many independent runs into one table."""
