"""Sessions that this replica runs."""
