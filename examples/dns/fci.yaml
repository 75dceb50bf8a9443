# The dCDNs of ../steering, reached by DNS. Keep the export for the server that you run.
sources:
  - {name: isp, file: ../steering/isp.json, priority: 1}
  - {name: regional, file: ../steering/regional.json, priority: 2, redirect: {dns: edge.regional.example.net}}
viewers:
  fallback: {dns: own.example.net}
exports:
  - {format: gdnsd, host: video.example, file: geoip/video.nets, command: [gdnsdctl, -c, ., replace]}
  - {format: knot, host: video.example, file: video.knot, command: [knotc, -c, knot.conf, reload]}
  - {format: powerdns, host: video.example, file: video.mmdb, command: [pdns_control, --config-dir=., reload]}
