"""What users read: formatted text, messages that carry their remedies, and progress bars."""
