# `docker compose up demo` runs the demo, and `docker compose cp demo:/data/halst-demo .` fetches its report.
services:
  demo:
    build: {context: ., dockerfile: deploy/Dockerfile}
    command: [demo]
    network_mode: none
    volumes: [data:/data]

volumes:
  data:
