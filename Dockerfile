# Run packaging/image, which puts the static binary, its notices and the authorities under dist/image first.
FROM scratch
COPY dist/image/fci /fci
COPY dist/image/ca-certificates.crt /etc/ssl/certs/
COPY dist/image/copyright /usr/share/doc/fci/
COPY --chown=65532:65532 dist/image/state /state
USER 65532:65532
# Only the default place moves: an FCI_ variable would override the configuration.
ENV XDG_STATE_HOME=/state
VOLUME /state
EXPOSE 8080
ENTRYPOINT ["/fci"]
CMD ["serve", "--config", "/etc/fci/fci.yaml"]
