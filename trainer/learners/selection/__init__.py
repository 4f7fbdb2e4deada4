"""Feature selection. Each `select` gives the columns to keep, in rising order."""
