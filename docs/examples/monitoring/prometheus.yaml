global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files:
  - alerts.yaml

scrape_configs:
  - job_name: switchyard
    # The file holds the connector's adminApiKey. Leave this out if it has none.
    basic_auth:
      username: prometheus
      password_file: /run/secrets/admin_key
    static_configs:
      - targets: ['connector:7780']
