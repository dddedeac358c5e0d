"""Stores as a search sees them. It costs each hour apart, so a store's level gives way to a plan or to a price."""
