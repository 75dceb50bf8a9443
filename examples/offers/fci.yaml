# yaml-language-server: $schema=../../schemas/config.schema.json
#
# A dCDN that declares its own offers, with no JSON.
sources:
  - name: own
    offers:
      - capabilities:
          delivery_protocol: [HTTP, HTTPS]
          redirection_mode: [HTTP-I]
        footprint: [AS64496, ch]
        files:
          - pops.csv
      - capabilities:
          acquisition_protocol: [HTTPS]
          metadata: [MI.SourceMetadata, MI.LocationACL]
        footprint: [GLOBAL]
