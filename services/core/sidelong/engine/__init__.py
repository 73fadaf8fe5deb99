"""The trial logic. It takes samples and display reports, does no I/O and reads no clock."""
