# Thalweg on PostgreSQL and Redis. It needs three secrets, in the environment or in .env: see docs/deploying.md.
name: thalweg

x-thalweg: &thalweg
  build: .
  init: true
  restart: unless-stopped
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  # Any other THALWEG_* setting may go in this file.
  env_file:
    - path: .env
      required: false
  environment:
    THALWEG_DATABASE_URL: postgresql://thalweg:${POSTGRES_PASSWORD:?choose a password of letters and digits}@postgres:5432/thalweg
    THALWEG_BROKER_URL: redis://:${REDIS_PASSWORD:?choose a password of letters and digits}@redis:6379/0
    THALWEG_API_KEYS: ${THALWEG_API_KEYS:?choose keys, as name:secret,name:secret}
  depends_on:
    migrate:
      condition: service_completed_successfully
    redis:
      condition: service_healthy

services:
  postgres:
    image: postgres:16
    restart: unless-stopped
    environment:
      POSTGRES_USER: thalweg
      POSTGRES_DB: thalweg
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?choose a password of letters and digits}
    volumes:
      - database:/var/lib/postgresql/data
    healthcheck:
      # Over TCP, because the image's first start runs a temporary server on the socket alone.
      test: [CMD, pg_isready, --host, 127.0.0.1, --port, "5432", --username, thalweg]
      interval: 2s
      retries: 30

  redis:
    image: redis:7
    restart: unless-stopped
    # Nothing here is worth keeping: every job is in PostgreSQL.
    command:
      - redis-server
      - --requirepass
      - ${REDIS_PASSWORD:?choose a password of letters and digits}
      - --save
      - ""
      - --maxmemory-policy
      - noeviction
    environment:
      REDISCLI_AUTH: ${REDIS_PASSWORD:?choose a password of letters and digits}
    healthcheck:
      test: [CMD-SHELL, redis-cli ping | grep -q PONG]
      interval: 2s
      retries: 30

  migrate:
    <<: *thalweg
    command: [thalweg, migrate]
    restart: "no"
    depends_on:
      postgres:
        condition: service_healthy

  api:
    <<: *thalweg
    command: [thalweg, api, --host, 0.0.0.0, --port, "8000"]
    ports:
      - ${THALWEG_PUBLISH:-127.0.0.1:8000}:8000
    healthcheck:
      test: [CMD, python, -c, "import urllib.request as r; r.urlopen('http://127.0.0.1:8000/readyz')"]
      interval: 10s
      timeout: 10s
      start_period: 60s

  # More of them: docker compose up -d --scale worker=4
  worker:
    <<: *thalweg
    command: [thalweg, worker]
    healthcheck:
      test: [CMD, thalweg, worker, --check]
      interval: 30s
      timeout: 20s
      start_period: 60s

volumes:
  database:
