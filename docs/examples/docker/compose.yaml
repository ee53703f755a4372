# Needs CONNECTOR_ADMIN_API_KEY, ALICE_SECRET and GRAFANA_PASSWORD in the environment. See docs/deployment.md.
name: switchyard

x-confined: &confined
  restart: unless-stopped
  read_only: true
  cap_drop: [ALL]
  security_opt: ['no-new-privileges:true']

services:
  connector:
    <<: *confined
    build:
      context: ../../..
      dockerfile: docs/examples/docker/Dockerfile
    command: [start, /etc/switchyard/connector.yaml]
    environment:
      CONNECTOR_ADMIN_API_KEY: ${CONNECTOR_ADMIN_API_KEY:?set it to a long random value}
      ALICE_SECRET: ${ALICE_SECRET:?set it to a long random value}
    ports:
      - 127.0.0.1:7768:7768
      - 127.0.0.1:7780:7780
    volumes:
      - ./connector.yaml:/etc/switchyard/connector.yaml:ro
      - store:/data
    stop_grace_period: 45s

  prometheus:
    <<: *confined
    image: prom/prometheus:v3.5.0
    # Compose copies a secret from the environment into the container, which a read-only one refuses.
    read_only: false
    secrets: [admin_key]
    volumes:
      - ../monitoring/prometheus.yaml:/etc/prometheus/prometheus.yml:ro
      - ../monitoring/alerts.yaml:/etc/prometheus/alerts.yaml:ro
      - prometheus:/prometheus

  grafana:
    <<: *confined
    image: grafana/grafana:12.1.0
    environment:
      GF_SECURITY_ADMIN_PASSWORD: ${GRAFANA_PASSWORD:?set it to a long random value}
      GF_ANALYTICS_REPORTING_ENABLED: 'false'
    ports:
      - 127.0.0.1:3000:3000
    tmpfs: [/tmp]
    volumes:
      - ./grafana/datasource.yaml:/etc/grafana/provisioning/datasources/switchyard.yaml:ro
      - ./grafana/dashboards.yaml:/etc/grafana/provisioning/dashboards/switchyard.yaml:ro
      - ../monitoring/dashboard.json:/etc/grafana/dashboards/switchyard.json:ro
      - grafana:/var/lib/grafana

secrets:
  admin_key:
    environment: CONNECTOR_ADMIN_API_KEY

volumes:
  store:
  prometheus:
  grafana:
