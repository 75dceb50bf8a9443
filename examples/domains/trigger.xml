<triggers>
  <trigger>
    <domain>acme</domain>
  </trigger>
</triggers>
