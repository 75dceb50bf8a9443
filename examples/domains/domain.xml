<domain>
  <provider>Acme Films</provider>
  <description>Films and trailers</description>
</domain>
