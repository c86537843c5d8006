"""A rig that speaks MQTT."""
