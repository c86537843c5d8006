"""The life model that fits, plans, policies and studies share."""
