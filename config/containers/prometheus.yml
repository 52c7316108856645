# ../prometheus/prometheus.yml, with the address that the daemon has among the containers.
global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files: [alerts.yml]

scrape_configs:
  - job_name: retakt
    static_configs:
      - targets: ["retakt:8437"]
