"""Finding plugins, and turning specs into their factories."""
