# yaml-language-server: $schema=../../schemas/config.schema.json
#
# The top, on the default ports, so that fci status and fci drain find it.
id: national
listen: 127.0.0.1:8080
admin-listen: 127.0.0.1:8081
sources:
  - {name: own, file: national.json}
  - name: regional
    url: http://127.0.0.1:8082/directory
    max-stale: 30s
