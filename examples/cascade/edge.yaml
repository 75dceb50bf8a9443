# yaml-language-server: $schema=../../schemas/config.schema.json
#
# The bottom of the cascade: a CDN with only its own offers.
id: edge
listen: 127.0.0.1:8084
admin-listen: 127.0.0.1:8085
sources:
  - {name: own, file: edge.json}
