FROM rust:1.95-bookworm AS build
ARG CARGO_BUILD_JOBS=default
WORKDIR /source

# The dependencies are built for an empty program, in a layer that only a change to these two files rebuilds.
COPY Cargo.toml Cargo.lock ./
RUN sed -i '/^\[\[bench\]\]/,/^$/d' Cargo.toml \
    && mkdir src \
    && echo 'fn main() {}' > src/main.rs \
    && cargo build --release --locked \
    && cargo clean --release --package rankwise

COPY . .
RUN cargo build --release --locked

FROM debian:bookworm-slim
RUN useradd --uid 10001 --user-group --no-create-home --shell /usr/sbin/nologin rankwise \
    && install --directory --owner rankwise --group rankwise /data
COPY --from=build /source/target/release/rankwise /usr/local/bin/rankwise
USER 10001:10001
WORKDIR /data
VOLUME /data
ENV RANKWISE_LISTEN=0.0.0.0:8080 \
    RANKWISE_DATABASE=sqlite:///data/rankwise.db \
    RANKWISE_SERVER_DRAIN_SECONDS=5
EXPOSE 8080
# The first fit of a large database takes minutes.
HEALTHCHECK --interval=10s --timeout=5s --start-period=20m CMD ["rankwise", "healthcheck"]
ENTRYPOINT ["rankwise"]
CMD ["serve"]
