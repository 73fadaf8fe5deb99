"""Offline analyses of recorded trials. Every choice is made inside the training folds."""
