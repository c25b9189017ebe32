"""Maximum likelihood with lmfit."""
