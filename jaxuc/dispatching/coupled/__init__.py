"""Dispatch across hours."""
