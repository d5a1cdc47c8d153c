- id: chr2devil
  name: chr2devil
  description: Find endless loops in CHR programs. Replaying a loop needs SWI-Prolog.
  entry: chr2devil check --only-chr
  language: python
  files: (?i)\.(pl|prolog|chr|pro)$
  require_serial: true
