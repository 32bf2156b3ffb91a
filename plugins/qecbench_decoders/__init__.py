"""The built-in decoders: one package for each paper, the engine they share, and baselines."""
