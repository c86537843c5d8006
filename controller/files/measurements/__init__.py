"""Files of measurements, as a degradation test leaves them."""
