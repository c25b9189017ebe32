"""The typed calls behind each command."""
