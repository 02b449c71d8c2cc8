"""A study's config: its schema, and how it is loaded."""
