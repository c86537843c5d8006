"""Histories, life models, likelihoods, fits and intervals. No I/O and no clock."""
