# An upstream CDN with two dCDNs. The ISP's caches come first, and say themselves where viewers go.
sources:
  - {name: isp, file: isp.json, priority: 1}
  - name: regional
    file: regional.json
    priority: 2
    redirect: {http: edge.regional.example.net, dns: edge.regional.example.net}

viewer-listen: 127.0.0.1:8082
trusted-proxies: [127.0.0.1] # so that curl can say who the viewer is
viewers:
  hosts: [video.example]
