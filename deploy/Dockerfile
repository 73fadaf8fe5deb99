# Every image runs as user 999, as Redis's own does, so that they can share a volume.

FROM python:3.12-slim AS wheel
WORKDIR /source
COPY . .
RUN pip wheel --no-cache-dir --no-deps --wheel-dir /wheels .

FROM python:3.12-slim AS sidelong
RUN --mount=from=wheel,source=/wheels,target=/wheels \
    pip install --no-cache-dir /wheels/*.whl \
    && install -d -o 999 -g 999 /var/lib/sidelong /run/redis /home/sidelong
ENV HOME=/home/sidelong PYTHONUNBUFFERED=1
USER 999:999
WORKDIR /home/sidelong
EXPOSE 8000
CMD ["sidelong", "--help"]

FROM redis:7.4 AS redis
COPY deploy/redis.conf deploy/start-redis.sh /etc/sidelong/
USER 999:999
CMD ["sh", "/etc/sidelong/start-redis.sh"]

FROM caddy:2.10 AS proxy
COPY deploy/Caddyfile /etc/caddy/Caddyfile
RUN chown -R 999:999 /data /config
USER 999:999
CMD ["caddy", "run", "--config", "/etc/caddy/Caddyfile"]
