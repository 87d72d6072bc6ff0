version: "2"

linters:
  default: standard
  enable:
    - bodyclose
    - copyloopvar
    - durationcheck
    - errorlint
    - gocritic
    - intrange
    - misspell
    - nolintlint
    - revive
    - unconvert
    - usestdlibvars
    - wastedassign
  settings:
    errcheck:
      exclude-functions:
        - fmt.Fprint
        - fmt.Fprintf
        - fmt.Fprintln
    nolintlint:
      require-explanation: true
      require-specific: true
  exclusions:
    rules:
      # A handler reports its own failures, and the rest only clean up.
      - linters: [errcheck]
        source: 'defer (.+\.Close|os\.RemoveAll)\('
      # A type assertion to error has its result first, like any other.
      - linters: [revive]
        text: error-return

formatters:
  enable:
    - gofmt
    - goimports
  settings:
    goimports:
      local-prefixes: [github.com/slogway/slogway]

issues:
  max-issues-per-linter: 0
  max-same-issues: 0
