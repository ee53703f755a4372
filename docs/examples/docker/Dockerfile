# From the repository's root: docker build --file docs/examples/docker/Dockerfile --tag switchyard .
ARG NODE_VERSION=20

FROM node:${NODE_VERSION}-bookworm-slim AS build
WORKDIR /app
COPY package.json package-lock.json ./
# The native modules come prebuilt, so no package needs to run a script.
RUN npm ci --ignore-scripts --no-audit --no-fund
COPY . .
RUN npm run build && npm prune --omit=dev --ignore-scripts --no-audit --no-fund

FROM node:${NODE_VERSION}-bookworm-slim
WORKDIR /app
COPY --from=build /app/package.json /app/LICENSE ./
COPY --from=build /app/node_modules node_modules
COPY --from=build /app/dist dist
RUN ln -s /app/dist/src/cli/main.js /usr/local/bin/ilp-connector && install -d -o node -g node -m 700 /data

# The admin API stays on the container's loopback unless adminApiHost says otherwise.
ENV NODE_ENV=production CONNECTOR_STORE_PATH=/data CONNECTOR_ADMIN_API=true CONNECTOR_ADMIN_API_PORT=7780
# The image's `node` user, by number so that Kubernetes can tell that it is not root.
USER 1000:1000
VOLUME /data
HEALTHCHECK --interval=10s --timeout=5s --start-period=30s \
  CMD ["node", "-e", "fetch(`http://127.0.0.1:${process.env.CONNECTOR_ADMIN_API_PORT}/health`).then(({ ok }) => process.exit(ok ? 0 : 1))"]

# Node.js is process 1, so SIGTERM reaches it and the packets in flight finish. That can take maxHoldTime, which is
# longer than Docker waits by default: run with --stop-timeout 45.
ENTRYPOINT ["node", "/app/dist/src/cli/main.js"]
CMD ["start"]
