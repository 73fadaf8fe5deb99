"""The service under load. Each figure is set against a baseline from the same run."""
