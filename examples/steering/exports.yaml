# Add this to fci.yaml to keep the maps for the other files here current.
exports:
  - {format: nginx, host: video.example, scheme: http, file: video.geo, command: [nginx, -e, stderr, -p, ., -c, nginx.conf, -s, reload]}
  - {format: haproxy, host: video.example, scheme: http, file: video.map, command: [sh, -c, 'kill -USR2 "$(cat haproxy.pid)"']}
