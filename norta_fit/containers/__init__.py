"""The arrays, frames and labels that users pass in, and that the folders pass to each other."""
