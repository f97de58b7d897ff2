# MONGODB_URI="mongodb://127.0.0.1:27017/?directConnection=true" after `docker compose up --wait`.
services:
  mongodb:
    image: mongo:7.0
    command: ["--replSet", "rs0", "--bind_ip_all"]
    ports:
      - "127.0.0.1:27017:27017"
    healthcheck:
      # Initiates the replica set on the first run, and is healthy once the node is its primary.
      test:
        - CMD
        - mongosh
        - --quiet
        - --eval
        - >-
          try { rs.status() } catch { rs.initiate({ _id: "rs0", members: [{ _id: 0, host: "127.0.0.1:27017" }] }) }
          quit(db.hello().isWritablePrimary ? 0 : 1)
      interval: 2s
      timeout: 10s
      retries: 30
