"""Decoders and results from outside, and ours for use outside."""
