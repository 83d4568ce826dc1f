"""Parse a user's file."""
