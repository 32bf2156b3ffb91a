"""Running a comparison: planning, sampling, decoding and scoring."""
