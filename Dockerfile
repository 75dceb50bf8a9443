FROM golang:1.26 AS build
WORKDIR /src
COPY go.mod go.sum ./
RUN go mod download
COPY . .
ARG VERSION=devel
RUN CGO_ENABLED=0 go build -trimpath -ldflags "-s -w -X main.release=${VERSION}" -o /fci ./cmd/fci && mkdir /state

FROM scratch
COPY --from=build /etc/ssl/certs/ca-certificates.crt /etc/ssl/certs/
COPY --from=build /fci /fci
COPY --from=build --chown=65532:65532 /state /state
USER 65532:65532
# Only the default place moves: an FCI_ variable would override the configuration.
ENV XDG_STATE_HOME=/state
VOLUME /state
EXPOSE 8080
ENTRYPOINT ["/fci"]
CMD ["serve", "--config", "/etc/fci/fci.yaml"]
