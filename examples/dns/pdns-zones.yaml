domains:
  - domain: example
    ttl: 30
    services:
      video.example: "%ci" # fci writes each target as a city.
    records:
      example:
        - soa: ns.example hostmaster.example 1 7200 1800 259200 30
        - ns: ns.example
      ns.example:
        - a: 192.0.2.53
      # Keep these three as they are: for viewers who go nowhere, and for targets that are addresses.
      unknown:
        - cname: nowhere.invalid
      a.invalid:
        - a: "%re"
      aaaa.invalid:
        - aaaa: "%re"
