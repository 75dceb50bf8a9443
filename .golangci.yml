version: "2"

linters:
  default: standard
  enable:
    - bodyclose
    - copyloopvar
    - errorlint
    - gocognit
    - gocritic
    - gosec
    - intrange
    - misspell
    - modernize
    - nilerr
    - nolintlint
    - revive
    - unconvert
    - unparam
    - usestdlibvars
  settings:
    gocognit:
      min-complexity: 32
    gosec:
      excludes:
        - G104 # errcheck covers unchecked errors.
        - G115 # Address arithmetic narrows integers on purpose.
        - G304 # Reading the files that the operator names is the job.
        - G404 # math/rand is for jitter and seeded tests; secrets use crypto/rand.
    nolintlint:
      require-explanation: true
      require-specific: true
  exclusions:
    presets:
      - std-error-handling
    rules:
      # The benchmark's job is to run programs on files that it has made.
      - path: ^bench/
        linters: [gosec]
        text: "G204|G302|G306"

formatters:
  enable:
    - gofmt
    - goimports
  settings:
    goimports:
      local-prefixes:
        - github.com/cdni-fci/fci

issues:
  max-issues-per-linter: 0
  max-same-issues: 0
