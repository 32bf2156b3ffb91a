"""The user's stim files: circuits, detector error models and recorded shots."""
