# The monitor with a broker, Prometheus, Alertmanager and Grafana, all published on loopback.
# Name your receiver in airprox.toml, copy env.example to .env and fill it in, then:
#   docker compose up --detach --build

x-service: &service
  restart: unless-stopped
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  logging:
    driver: local # It rotates; the default driver grows without limit.

x-broker-login: &broker-login
  AIRPROX_MQTT_USERNAME: ${AIRPROX_MQTT_USERNAME:?set it in deploy/.env}
  AIRPROX_MQTT_PASSWORD: ${AIRPROX_MQTT_PASSWORD:?set it in deploy/.env}

services:
  monitor:
    <<: *service
    build:
      context: ..
      dockerfile: deploy/Dockerfile
    command:
      - --config=/etc/airprox/airprox.toml
      - --mqtt=mqtt://mosquitto:1883
      - --set=web.allowed_hosts=["monitor", "${AIRPROX_HOST:-monitor}"]
    environment:
      <<: *broker-login
      AIRPROX_NOTIFY: ${AIRPROX_NOTIFY:-}
      AIRPROX_WEB_TOKEN: ${AIRPROX_WEB_TOKEN:-}
    extra_hosts: ["host.docker.internal:host-gateway"]
    ports: ["${AIRPROX_PUBLISH:-127.0.0.1}:8470:8470"]
    read_only: true
    tmpfs: [/tmp]
    volumes:
      - ./airprox.toml:/etc/airprox/airprox.toml:ro
      - monitor:/data
    stop_grace_period: 30s
    depends_on: [mosquitto] # So that the broker stops last, and takes the final events.

  mosquitto:
    <<: *service
    image: eclipse-mosquitto:2.0
    user: mosquitto
    command:
      - sh
      - -ec
      - |
        umask 077
        : > /tmp/passwords
        mosquitto_passwd -b /tmp/passwords "$$AIRPROX_MQTT_USERNAME" "$$AIRPROX_MQTT_PASSWORD"
        exec mosquitto -c /mosquitto/config/mosquitto.conf
    environment: *broker-login
    ports: ["127.0.0.1:1883:1883"]
    read_only: true
    tmpfs: [/tmp]
    volumes:
      - ./mosquitto/mosquitto.conf:/mosquitto/config/mosquitto.conf:ro
      - mosquitto:/mosquitto/data

  prometheus:
    <<: *service
    image: prom/prometheus:v3.5.0
    command:
      - --config.file=/etc/prometheus/prometheus.yml
      - --storage.tsdb.path=/prometheus
      - --storage.tsdb.retention.time=90d
      - --storage.tsdb.retention.size=2GB
    ports: ["127.0.0.1:9090:9090"]
    volumes:
      - ./prometheus:/etc/prometheus:ro
      - prometheus:/prometheus

  alertmanager:
    <<: *service
    image: prom/alertmanager:v0.28.1
    command:
      - --config.file=/etc/alertmanager/alertmanager.yml
      - --storage.path=/alertmanager
      - --cluster.listen-address=
    ports: ["127.0.0.1:9093:9093"]
    volumes:
      - ./alertmanager:/etc/alertmanager:ro
      - alertmanager:/alertmanager

  grafana:
    <<: *service
    image: grafana/grafana:12.1.0
    environment:
      GF_SECURITY_ADMIN_PASSWORD: ${GRAFANA_PASSWORD:?set it in deploy/.env}
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/airprox.json
      GF_ANALYTICS_REPORTING_ENABLED: "false"
      GF_ANALYTICS_CHECK_FOR_UPDATES: "false"
    ports: ["127.0.0.1:3000:3000"]
    volumes:
      - ./grafana/provisioning/datasources:/etc/grafana/provisioning/datasources:ro
      - ./grafana/provisioning/dashboards:/etc/grafana/provisioning/dashboards:ro
      - ./grafana/dashboards:/etc/grafana/dashboards:ro
      - grafana:/var/lib/grafana

volumes:
  monitor:
  mosquitto:
  prometheus:
  alertmanager:
  grafana:
