# yaml-language-server: $schema=../../schemas/config.schema.json
#
# A dCDN that pulls the domain acme when it is told to.
id: domains-downstream
listen: 127.0.0.1:8090
admin-listen: 127.0.0.1:8091
sources:
  - name: own
    offers:
      - capabilities:
          delivery_protocol: [HTTP, HTTPS]
          metadata: [admin_disable, delegate_depth]
        footprint: [192.0.2.0/24]
metadata-api:
  upstreams:
    - url: http://127.0.0.1:8080
      domain: acme
      username: east
      password-file: east.password
