"""What a run is asked to do: its options, where each came from, and which cannot go together."""
