"""The `tieswitch` command."""
