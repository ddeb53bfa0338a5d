"""The immutable, validated network, its topology, and the error types."""
