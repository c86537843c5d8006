"""The dashboard's routes and documents."""
