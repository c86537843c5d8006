"""Reviewing a recorded test: replay, figures and reports."""
