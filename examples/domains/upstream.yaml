# yaml-language-server: $schema=../../schemas/config.schema.json
#
# An upstream CDN with one dCDN. Its domains come over the API, so none stands here.
id: domains-upstream
listen: 127.0.0.1:8080
admin-listen: 127.0.0.1:8081
sources:
  - name: east
    url: http://127.0.0.1:8090/directory
    redirect: {http: "https://east.example"}
