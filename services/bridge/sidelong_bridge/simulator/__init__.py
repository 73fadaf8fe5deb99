"""A simulated person: an EEG that responds to what the display reports."""
