# docker compose up                     one server on SQLite, at port 8080
# docker compose --profile replicas up  also PostgreSQL and two replicas, at ports 8081 and 8082
#
# A container does not listen on loopback, so writes need RANKWISE_API_KEY in your environment or in .env.

x-rankwise: &rankwise
  build: .
  restart: unless-stopped
  stop_grace_period: 30s

x-replica: &replica
  <<: *rankwise
  profiles: [replicas]
  depends_on:
    postgres:
      condition: service_healthy
  environment:
    RANKWISE_API_KEY: ${RANKWISE_API_KEY:-}
    RANKWISE_DATABASE: postgres://rankwise@postgres/rankwise
    PGPASSWORD: ${POSTGRES_PASSWORD:-rankwise}

services:
  rankwise:
    <<: *rankwise
    ports: ["127.0.0.1:8080:8080"]
    environment:
      RANKWISE_API_KEY: ${RANKWISE_API_KEY:-}
    volumes: ["data:/data"]

  replica-1:
    <<: *replica
    ports: ["127.0.0.1:8081:8080"]

  replica-2:
    <<: *replica
    ports: ["127.0.0.1:8082:8080"]

  postgres:
    image: postgres:15-bookworm
    profiles: [replicas]
    restart: unless-stopped
    environment:
      POSTGRES_USER: rankwise
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:-rankwise}
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, rankwise]
      interval: 2s
      retries: 30
    volumes: ["postgres:/var/lib/postgresql/data"]

volumes:
  data:
  postgres:
