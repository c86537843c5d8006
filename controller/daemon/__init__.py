"""What a long-running process tells the outside: alerts, metrics, logs and systemd."""
