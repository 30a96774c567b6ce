"""How the counts vary about their means: the busyness, and a scale mixture of days."""
