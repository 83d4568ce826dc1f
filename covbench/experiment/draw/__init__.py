"""The rows of any replicate."""
