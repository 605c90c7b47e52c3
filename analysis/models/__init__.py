"""The likelihood, and the life models built on it."""
