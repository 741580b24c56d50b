# From the top of the checkout: docker build -f packaging/Dockerfile -t tapestry .

FROM rust:1.95-bookworm AS build
RUN apt-get update && apt-get install -y --no-install-recommends libclang-dev
WORKDIR /src
COPY . .
RUN --mount=type=cache,target=/usr/local/cargo/registry \
    --mount=type=cache,target=/target \
    TAPESTRY_CACHE=/target scripts/build-site \
    && TAPESTRY_SITE=/target/site cargo install --locked --path cli --target-dir /target --root /out

FROM debian:bookworm-slim
RUN apt-get update \
    && apt-get install -y --no-install-recommends ca-certificates libstdc++6 \
    && rm -rf /var/lib/apt/lists/* \
    && useradd --uid 7400 --user-group --home-dir /var/lib/tapestry tapestry \
    && install -d -o tapestry -g tapestry -m 700 /var/lib/tapestry
COPY --from=build /out/bin/tapestry /usr/local/bin/
COPY LICENSE-APACHE LICENSE-MIT /usr/local/share/doc/tapestry/
USER 7400:7400
WORKDIR /var/lib/tapestry
VOLUME /var/lib/tapestry
# Members, then clients.
EXPOSE 7400 7401
ENTRYPOINT ["tapestry"]
CMD ["node", "run", "--dir", "node"]
