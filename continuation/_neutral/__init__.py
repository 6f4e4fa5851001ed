"""Neutral modes along a branch: finding them, sliding them to rest, and watching their stability."""
