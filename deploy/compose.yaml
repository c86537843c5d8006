# docs/reference/daemon.md says how to start this. Test files name the broker as mqtt://mosquitto.

name: stepstress

x-service: &service
  restart: unless-stopped
  security_opt: ["no-new-privileges:true"]
  logging:
    driver: local

services:
  mosquitto:
    <<: *service
    image: eclipse-mosquitto:2.0
    ports:
      - "127.0.0.1:1883:1883"
    volumes:
      - ./mosquitto/container.conf:/mosquitto/config/mosquitto.conf:ro
      - ./mosquitto/stepstress.conf:/etc/mosquitto/conf.d/stepstress.conf:ro
      - ./mosquitto/stepstress.acl:/etc/mosquitto/stepstress.acl:ro
      - broker:/mosquitto/data

  stepstress:
    <<: *service
    build:
      context: ..
      dockerfile: deploy/Dockerfile
    # A test knows its own traces on the broker by this name, so it must outlast the container.
    hostname: ${CONTROLLER_NAME:-stepstress}
    # Stopping runs in the reverse order, so the broker is still there to carry the safe state.
    depends_on: [mosquitto]
    stop_grace_period: 90s
    env_file: .env
    ports:
      - "127.0.0.1:8470:8470"
    volumes:
      - journal:/var/lib/stepstress
    init: true
    read_only: true
    tmpfs: [/tmp]
    cap_drop: [ALL]

volumes:
  broker:
  journal:
