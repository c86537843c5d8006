"""The scripts that make parts of the manual from the product."""
