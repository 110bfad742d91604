# The three services with TLS and tokens. First run: deploy/make-secrets.sh deploy/secrets
name: lasrepair

x-service: &service
  restart: unless-stopped
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  stop_grace_period: 35s

services:
  instructor:
    <<: *service
    image: lasrepair/instructor:0.1.0
    build: { context: .., dockerfile: deploy/Dockerfile, target: instructor }
    environment:
      LASREPAIR_TLS_CERT: /run/secrets/instructor.crt
      LASREPAIR_TLS_KEY: /run/secrets/instructor.key
      LASREPAIR_TOKENS_FILE: /run/secrets/services.txt
      # Passed on if it is set. Only `--instructor llm` uses it.
      OPENAI_API_KEY:
    secrets: [instructor.crt, instructor.key, services.txt]
    volumes: [/tmp]
    deploy:
      resources: { limits: { memory: 1g } }

  corrector:
    <<: *service
    image: lasrepair/corrector:0.1.0
    build: { context: .., dockerfile: deploy/Dockerfile, target: corrector }
    environment:
      LASREPAIR_TLS_CERT: /run/secrets/corrector.crt
      LASREPAIR_TLS_KEY: /run/secrets/corrector.key
      LASREPAIR_TOKENS_FILE: /run/secrets/services.txt
    secrets: [corrector.crt, corrector.key, services.txt]
    volumes: ["models:/data", /tmp]
    deploy:
      replicas: 2
      resources: { limits: { memory: 6g } }

  coordinator:
    <<: *service
    image: lasrepair/coordinator:0.1.0
    build: { context: .., dockerfile: deploy/Dockerfile, target: coordinator }
    ports: ["127.0.0.1:50051:50051"]
    environment:
      LASREPAIR_TLS_CERT: /run/secrets/coordinator.crt
      LASREPAIR_TLS_KEY: /run/secrets/coordinator.key
      LASREPAIR_TOKENS_FILE: /run/secrets/users.txt
      LASREPAIR_INSTRUCTOR_ADDRESS: instructor:50052
      LASREPAIR_CORRECTOR_ADDRESS: corrector:50053
      LASREPAIR_PEER_CA: /run/secrets/ca.crt
      LASREPAIR_PEER_TOKEN_FILE: /run/secrets/coordinator.token
    secrets: [coordinator.crt, coordinator.key, users.txt, ca.crt, coordinator.token]
    volumes: ["jobs:/data", /tmp]
    depends_on:
      instructor: { condition: service_healthy }
      corrector: { condition: service_healthy }
    deploy:
      resources: { limits: { memory: 6g } }

volumes:
  jobs:
  models:

secrets:
  ca.crt: { file: secrets/ca.crt }
  instructor.crt: { file: secrets/instructor.crt }
  instructor.key: { file: secrets/instructor.key }
  corrector.crt: { file: secrets/corrector.crt }
  corrector.key: { file: secrets/corrector.key }
  coordinator.crt: { file: secrets/coordinator.crt }
  coordinator.key: { file: secrets/coordinator.key }
  coordinator.token: { file: secrets/coordinator.token }
  services.txt: { file: secrets/services.txt }
  users.txt: { file: secrets/users.txt }
