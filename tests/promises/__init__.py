"""What "What stays compatible" in docs/commands.md promises, checked against the first release's own code."""
