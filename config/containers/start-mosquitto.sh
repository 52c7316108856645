#!/bin/sh
# Starts Mosquitto in its container with ../mosquitto.conf, and with a login for each user whose password is set.
set -eu
mkdir -p /etc/mosquitto /var/lib/mosquitto
cd /etc/mosquitto

# The other containers cannot reach a listener on this container's loopback address.
sed 's/^listener 1883 127.0.0.1/listener 1883/' /setup/mosquitto.conf >mosquitto.conf
cp /setup/mosquitto.acl mosquitto.acl

rm -f passwords
mosquitto_passwd -b -c passwords retakt "$DAEMON_PASSWORD"
[ -z "${MES_PASSWORD:-}" ] || mosquitto_passwd -b passwords mes "$MES_PASSWORD"
[ -z "${PLANNER_PASSWORD:-}" ] || mosquitto_passwd -b passwords planner "$PLANNER_PASSWORD"
[ -z "${SCREEN_PASSWORD:-}" ] || mosquitto_passwd -b passwords screen "$SCREEN_PASSWORD"

# Mosquitto gives up root's rights before it reads these.
chmod 600 passwords mosquitto.acl
chown -R mosquitto:mosquitto passwords mosquitto.acl /var/lib/mosquitto
exec mosquitto -c mosquitto.conf
