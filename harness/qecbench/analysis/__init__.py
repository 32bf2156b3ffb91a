"""From counts to conclusions: which decoder is better, its threshold, and its error floor."""
