"""Forms. They check what is typed, and save nothing."""
