"""What is done with the pairs: groups, a filtered data set, a quarantine, a report."""
