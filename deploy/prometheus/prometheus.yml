global:
  scrape_interval: 5s
  evaluation_interval: 5s

rule_files: [alerts.yml]

scrape_configs:
  - job_name: tcap  # TcapNodeDown looks for this name
    static_configs:
      - targets: ["a:9464", "b:9464", "c:9464", "standby:9464"]
