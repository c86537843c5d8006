"""Whether a life test shows a requirement, by counting its failures or by its fit."""
