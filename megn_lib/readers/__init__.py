"""Readers of users' files: each returns what the file means, or one error that names the file."""
