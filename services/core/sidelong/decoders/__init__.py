"""Decoders: pure functions from trials to evidence, shaped like scikit-learn classifiers."""
