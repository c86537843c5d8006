"""What a given plan will yield, if the guess is right and if it is not."""
