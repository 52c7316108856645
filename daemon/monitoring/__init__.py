"""Reports on the daemon through metrics, logs and notifications to systemd."""
