"""State changes, as plain functions. Each writes its audit record in its own transaction."""
