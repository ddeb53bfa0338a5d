"""Questions about a network at nominal load, each with its own result."""
