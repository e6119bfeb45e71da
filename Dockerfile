FROM node:20-bookworm-slim AS build
WORKDIR /build
COPY package.json package-lock.json .npmrc ./
RUN npm ci --ignore-scripts
COPY . .
RUN npm run build && npm prune --omit=dev --ignore-scripts

FROM node:20-bookworm-slim
WORKDIR /opt/myelin
COPY --from=build /build/node_modules node_modules
COPY --from=build /build/package.json /build/LICENSE ./
COPY --from=build /build/bin bin
COPY --from=build /build/dist dist
COPY --from=build /build/vendor vendor
COPY --from=build /build/conf conf
COPY --from=build /build/repository repository
WORKDIR /usr/local/bin
RUN ln -s /opt/myelin/bin/myelin.js myelin

WORKDIR /srv/myelin
RUN myelin init && mkdir data logs && chown -R 1000:1000 .
USER 1000:1000
VOLUME /srv/myelin/data
EXPOSE 8280 8243
ENV NODE_ENV=production MYELIN_HEALTH_URL=http://127.0.0.1:9191/healthz
HEALTHCHECK --interval=15s --timeout=5s --start-period=60s CMD ["node", "-e", "fetch(process.env.MYELIN_HEALTH_URL).then(({ ok }) => process.exit(ok ? 0 : 1))"]
ENTRYPOINT ["myelin"]
CMD ["run"]
