"""Drivers that apply and measure the stress."""
