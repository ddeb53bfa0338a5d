"""Readers and writers of networks, profiles and results."""
