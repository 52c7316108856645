# retakt with Mosquitto, Prometheus and Grafana. See "In containers" in docs/guides/operating.md.
# It runs the shop that ../retakt.toml names. The passwords come from the environment, or from a file .env beside this.
# Every port is published on this machine's loopback address only.
name: retakt

services:
  retakt:
    build: {context: ../.., dockerfile: Containerfile}
    restart: unless-stopped
    depends_on: [mosquitto]
    environment:
      RETAKT_BROKER_URL: mqtt://mosquitto:1883
      RETAKT_BROKER_USERNAME: retakt
      RETAKT_BROKER_PASSWORD: ${DAEMON_PASSWORD:?choose the password with which the daemon logs in to the broker}
      RETAKT_CONSOLE_TOKEN: ${CONSOLE_TOKEN:?choose the token with which a planner signs in to the console}
    ports: ["127.0.0.1:8437:8437"]
    volumes:
      - ../retakt.toml:/etc/retakt/retakt.toml:ro
      - ../shops:/etc/retakt/shops:ro
      - journal:/var/lib/retakt
      - engine:/var/cache/retakt

  mosquitto:
    image: eclipse-mosquitto:2
    restart: unless-stopped
    command: [sh, /setup/start-mosquitto.sh]
    environment:
      DAEMON_PASSWORD: ${DAEMON_PASSWORD:?choose the password with which the daemon logs in to the broker}
      MES_PASSWORD: ${MES_PASSWORD:-}
      PLANNER_PASSWORD: ${PLANNER_PASSWORD:-}
      SCREEN_PASSWORD: ${SCREEN_PASSWORD:-}
    ports: ["127.0.0.1:1883:1883"]
    volumes:
      - ./start-mosquitto.sh:/setup/start-mosquitto.sh:ro
      - ../mosquitto.conf:/setup/mosquitto.conf:ro
      - ../mosquitto.acl:/setup/mosquitto.acl:ro
      - broker:/var/lib/mosquitto

  prometheus:
    image: prom/prometheus:v3.5.0
    restart: unless-stopped
    ports: ["127.0.0.1:9090:9090"]
    volumes:
      - ./prometheus.yml:/etc/prometheus/prometheus.yml:ro
      - ../prometheus/alerts.yml:/etc/prometheus/alerts.yml:ro
      - metrics:/prometheus

  grafana:
    image: grafana/grafana:12.1.0
    restart: unless-stopped
    depends_on: [prometheus]
    environment:
      GF_SECURITY_ADMIN_PASSWORD: ${GRAFANA_PASSWORD:?choose the password of the user admin in Grafana}
    ports: ["127.0.0.1:3000:3000"]
    volumes:
      - ./grafana-datasource.yml:/etc/grafana/provisioning/datasources/retakt.yml:ro
      - ./grafana-dashboards.yml:/etc/grafana/provisioning/dashboards/retakt.yml:ro
      - ../grafana:/etc/grafana/dashboards:ro
      - grafana:/var/lib/grafana

volumes: {journal: {}, engine: {}, broker: {}, metrics: {}, grafana: {}}
