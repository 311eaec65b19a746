# Runs `aclwatch serve`. docs/server.md has the commands.
FROM node:24-slim AS build
WORKDIR /app
COPY . .
# The optional packages are copies of Node, which this image has.
RUN npm ci && npm prune --omit=dev --omit=optional --ignore-scripts

FROM node:24-slim
WORKDIR /app
COPY --from=build /app/package.json ./
COPY --from=build /app/node_modules node_modules
COPY --from=build /app/dist dist
RUN install -d -o node -g node -m 700 /data
USER node
VOLUME /data
EXPOSE 4280
HEALTHCHECK --start-period=5m CMD ["node", "-e", "fetch('http://127.0.0.1:4280/readyz').then(({ ok }) => process.exit(ok ? 0 : 1))"]
ENTRYPOINT ["node", "dist/launch.js"]
CMD ["serve", "--host", "0.0.0.0", "--data", "/data", "--config", "/etc/aclwatch/aclwatch.yaml", "--log-format", "json"]
