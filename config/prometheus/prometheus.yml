# The least that Prometheus needs. The alert RetaktDown relies on the job's name.
global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files: [alerts.yml]

scrape_configs:
  - job_name: retakt
    static_configs:
      - targets: ["127.0.0.1:8437"]  # each daemon's `http`
