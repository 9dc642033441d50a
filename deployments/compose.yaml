# A Prefect server on PostgreSQL, a pool worker, and a Dask cluster. See docs/operations.md.
#
#   PIPEREL_LOGIN=user:password POSTGRES_PASSWORD=... PIPEREL_INBOX=/srv/inbox \
#     docker compose --project-name piperel --file deployments/compose.yaml up --build
#
# Only the UI and the results' pages are published, on loopback. Dask has no password: whoever reaches its ports can run code.
# It has no `name`, since docker-compose 1.29, which Debian 12 has, refuses one.

x-piperel: &piperel
  image: piperel
  pull_policy: never
  init: true
  restart: unless-stopped

x-client: &client
  PREFECT_API_URL: http://server:4200/api
  PREFECT_API_AUTH_STRING: ${PIPEREL_LOGIN:?set PIPEREL_LOGIN to user:password}

services:
  postgres:
    image: postgres:17
    restart: unless-stopped
    environment:
      POSTGRES_USER: prefect
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD to letters and digits}
    volumes:
      - postgres:/var/lib/postgresql/data
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, prefect]
      interval: 5s
      retries: 24

  server:
    <<: *piperel
    build:
      context: ..
      dockerfile: deployments/Dockerfile
    command: prefect server start --host 0.0.0.0 --port 4200
    environment:
      PREFECT_SERVER_DATABASE_CONNECTION_URL: postgresql+asyncpg://prefect:${POSTGRES_PASSWORD}@postgres/prefect
      PREFECT_SERVER_API_AUTH_STRING: ${PIPEREL_LOGIN:?set PIPEREL_LOGIN to user:password}
      PREFECT_SERVER_UI_API_URL: /api
      # Kept in memory, the lease of a sweep would be lost in a restart, and its slot never freed.
      PREFECT_SERVER_CONCURRENCY_LEASE_STORAGE: prefect.server.concurrency.lease_storage.filesystem
    volumes:
      - server:/home/piperel
    ports:
      - 127.0.0.1:4200:4200
    depends_on:
      postgres: { condition: service_healthy }
    healthcheck:
      test: [CMD, python, -c, "import urllib.request; urllib.request.urlopen('http://127.0.0.1:4200/api/health')"]
      interval: 5s
      retries: 36

  deploy:
    <<: *piperel
    restart: "no"
    command:
      - sh
      - -ec
      - |
        python -c "from piperel.data.store import Store; Store.at('/store').create()"  # or the pages would not start
        prefect work-pool create piperel --type process --overwrite
        prefect --no-prompt deploy --all --prefect-file prefect.yaml
    environment:
      <<: *client
      PIPEREL_INBOX: /inbox
      PIPEREL_STORE: /store
      PIPEREL_SCHEDULER: tcp://dask-scheduler:8786
    volumes:
      - store:/store
    depends_on:
      server: { condition: service_healthy }

  worker:
    <<: *piperel
    command: prefect worker start --pool piperel
    environment:
      <<: *client
      PIPEREL_LINK_BASE: ${PIPEREL_LINK_BASE:-http://127.0.0.1:4201}
    volumes:
      - ${PIPEREL_INBOX:?set PIPEREL_INBOX to the inbox's absolute path}:/inbox:ro
      - store:/store
    depends_on:
      deploy: { condition: service_completed_successfully }
      dask-worker: { condition: service_started }

  web:
    <<: *piperel
    command: piperel store web --out /store --host 0.0.0.0 --port 4201
    environment:
      PREFECT_SERVER_API_AUTH_STRING: ${PIPEREL_LOGIN:?set PIPEREL_LOGIN to user:password}
    volumes:
      - store:/store:ro
    ports:
      - 127.0.0.1:4201:4201
    depends_on:
      deploy: { condition: service_completed_successfully }

  dask-scheduler:
    <<: *piperel
    command: dask scheduler --port 8786 --no-dashboard

  dask-worker:
    <<: *piperel
    command: dask worker tcp://dask-scheduler:8786 --nworkers 1 --nthreads 1 --no-dashboard
    # Dask takes its own limit from this one. Without it, each worker would count on all of the machine's memory.
    mem_limit: ${PIPEREL_DASK_MEMORY:-3g}
    environment: *client
    volumes:
      - store:/store
    deploy:
      replicas: ${PIPEREL_DASK_WORKERS:-2}
    depends_on:
      dask-scheduler: { condition: service_started }

# Named in full, so that the results are found under any project name.
volumes:
  postgres: { name: piperel_postgres }
  server: { name: piperel_server }
  store: { name: piperel_store }
