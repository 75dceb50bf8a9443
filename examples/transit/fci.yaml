# yaml-language-server: $schema=../../schemas/config.schema.json
#
# A transit CDN with three downstream CDNs. In the merge:
#   union   alpine's and baltic's halves of 192.0.2.0/24 join for HTTPS
#   GLOBAL  coastal delivers HTTP everywhere, which covers alpine's HTTP
#   ALL     baltic's ALL covers the redirection modes of the other two
#   NONE    nobody logs, so logging is NONE; baltic's NONE takes no metadata from alpine
sources:
  - file: alpine.json
  - file: baltic.json
  - file: coastal.json
