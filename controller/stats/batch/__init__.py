"""Fits of many plain histories at once, as a study and the policies need them."""
