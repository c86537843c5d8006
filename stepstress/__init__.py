"""Adaptive step-stress accelerated life tests."""
