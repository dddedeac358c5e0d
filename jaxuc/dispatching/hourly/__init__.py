"""Dispatch of hours that do not depend on each other."""
