# Two dCDNs with one cache each. Viewers go to east while its cache answers.
sources:
  - name: east
    priority: 1
    redirect: {http: "http://127.0.0.1:8084"}
    health: {path: /healthz, interval: 1s, timeout: 1s}
    offers: [{footprint: [GLOBAL], capabilities: {delivery_protocol: [HTTP]}}]
  - name: west
    priority: 2
    redirect: {http: "http://127.0.0.1:8085"}
    health: {path: /healthz, interval: 1s, timeout: 1s}
    offers: [{footprint: [GLOBAL], capabilities: {delivery_protocol: [HTTP]}}]

listen: 127.0.0.1:8080
admin-listen: 127.0.0.1:8081
viewer-listen: 127.0.0.1:8082
viewers:
  content-steering: {path: /steering, ttl: 2s}
