"""What `tune` shows: the figures of an S-curve, a survey of a source, and a plot."""
