"""What is refused at once: a bad argument, a size past a limit, a missing extra."""
