"""From a user's file to tidy observations."""
