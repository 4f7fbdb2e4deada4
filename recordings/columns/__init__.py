"""Which column of a table holds what: time, label, subject, and each axis of each sensor."""
