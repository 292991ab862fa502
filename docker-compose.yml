# Put POSTGRES_PASSWORD and LINKCAL_URL in a file named .env beside this one: see docs/deployment.md.
x-linkcal: &linkcal
  build: .
  init: true
  restart: unless-stopped
  environment:
    LINKCAL_DATABASE_URL: postgres://linkcal@postgres/linkcal
    PGPASSWORD: ${POSTGRES_PASSWORD:?choose a database password in .env}
    LINKCAL_BROKER_URL: redis://redis:6379/0
    LINKCAL_URL: ${LINKCAL_URL:?give the https address in .env}
    LINKCAL_TRUSTED_PROXY: "*" # the port is open to this machine alone, whose address varies inside Docker
    LINKCAL_PRODUCT_ARCHIVE: ${LINKCAL_PRODUCT_ARCHIVE:-}
    LINKCAL_EMAIL_URL: ${LINKCAL_EMAIL_URL:-}
    LINKCAL_EMAIL_FROM: ${LINKCAL_EMAIL_FROM:-}
  volumes:
    - data:/data

services:
  web:
    <<: *linkcal
    command: [linkcal, serve, --host, 0.0.0.0, --port, "8000", --workers, "0"]
    ports:
      - 127.0.0.1:8000:8000
    depends_on:
      postgres: { condition: service_healthy }
      redis: { condition: service_healthy }
    healthcheck:
      test: [CMD, python, -c, "import urllib.request; urllib.request.urlopen('http://127.0.0.1:8000/health/')"]
      interval: 10s
      timeout: 5s
      start_period: 60s

  worker:
    <<: *linkcal
    command: [linkcal, worker, --workers, "2"]
    depends_on:
      web: { condition: service_healthy } # it migrates the database first
    healthcheck:
      test: [CMD, linkcal, worker, --check]
      interval: 30s
      timeout: 15s
      start_period: 30s

  postgres:
    image: postgres:15
    restart: unless-stopped
    environment:
      POSTGRES_USER: linkcal
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?choose a database password in .env}
    volumes:
      - postgres:/var/lib/postgresql/data
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, linkcal]
      interval: 5s
      retries: 12

  redis:
    image: redis:7
    restart: unless-stopped
    volumes:
      - redis:/data
    healthcheck:
      test: [CMD, redis-cli, ping]
      interval: 5s

volumes:
  data:
  postgres:
  redis:
