"""Writing a file whole or not at all, and the envelope of a saved model."""
