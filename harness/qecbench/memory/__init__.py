"""Memories that run until they die."""
