"""Compiled moves on the loops of a network. They propose; load flows decide."""
