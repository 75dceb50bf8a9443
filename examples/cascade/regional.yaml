# yaml-language-server: $schema=../../schemas/config.schema.json
#
# The middle: it resells edge, but only where their contract says. So edge's
# 203.0.113.0/24 goes no further.
id: regional
listen: 127.0.0.1:8082
admin-listen: 127.0.0.1:8083
sources:
  - {name: own, file: regional.json}
  - name: edge
    url: http://127.0.0.1:8084/directory
    footprint: [192.0.2.0/24]
    max-stale: 30s
