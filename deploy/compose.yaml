# Put the settings in deploy/.env: POSTGRES_PASSWORD, NEGAWATT_SECRET_KEY, NEGAWATT_URL and any others.
# The web processes listen on this machine's ports 8001 and 8002, where nginx.conf expects them.
name: negawatt

x-negawatt: &negawatt
  build:
    context: ..
    dockerfile: deploy/Dockerfile
  init: true
  restart: unless-stopped
  read_only: true
  tmpfs: [/tmp]
  env_file: .env
  environment:
    DATABASE_URL: postgresql://negawatt:${POSTGRES_PASSWORD:?Set it in deploy/.env, to letters and digits}@postgres/negawatt
    REDIS_URL: redis://valkey:6379/0
    NEGAWATT_SECRET_KEY: ${NEGAWATT_SECRET_KEY:?Set it in deploy/.env}
    NEGAWATT_URL: ${NEGAWATT_URL:?Set it in deploy/.env}
  depends_on:
    migrate:
      condition: service_completed_successfully
    valkey:
      condition: service_started

services:
  migrate:
    <<: *negawatt
    command: [migrate]
    restart: "no"
    depends_on:
      postgres:
        condition: service_healthy

  web-1: &web
    <<: *negawatt
    ports: ["127.0.0.1:8001:8000"]
    healthcheck:
      test: [CMD, python, -c, "import urllib.request; urllib.request.urlopen('http://127.0.0.1:8000/readyz')"]
      interval: 15s
      start_period: 30s

  web-2:
    <<: *web
    ports: ["127.0.0.1:8002:8000"]

  worker:
    <<: *negawatt
    command: [worker, --queue, general]

  alert-worker:
    <<: *negawatt
    command: [worker, --queue, alerts]

  scheduler:
    <<: *negawatt
    command: [scheduler]

  postgres:
    image: postgres:17
    restart: unless-stopped
    environment:
      POSTGRES_USER: negawatt
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?}
    volumes: ["postgres:/var/lib/postgresql/data"]
    shm_size: 256m
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, negawatt]
      interval: 2s
      retries: 30

  valkey:
    image: valkey/valkey:8
    restart: unless-stopped
    # It may lose everything at any time, so it keeps nothing.
    command: [valkey-server, --save, ""]

volumes:
  postgres:
