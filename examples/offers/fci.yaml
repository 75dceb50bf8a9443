# yaml-language-server: $schema=../../schemas/config.schema.json
#
# A dCDN that declares its own offers, with no JSON.
sources:
  - name: own
    offers:
      - capabilities:
          redirection_mode: [HTTP-I]
        files:
          - file: pops.csv
            where: [status=active]
            offer-from: {delivery_protocol: protocols}
      - capabilities:
          delivery_protocol: [HTTP, HTTPS]
          redirection_mode: [HTTP-I]
        footprint: [AS64496, ch]
      - capabilities:
          acquisition_protocol: [HTTPS]
          metadata: [MI.SourceMetadata, MI.LocationACL]
        footprint: [GLOBAL]
