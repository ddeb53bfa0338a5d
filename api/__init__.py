"""Least-loss switching and dispatch for unbalanced distribution networks."""
