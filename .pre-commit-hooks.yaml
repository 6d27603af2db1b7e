- id: lclean
  name: lclean
  description: Refuse new dead branches in C. Needs lclean on the path and a compilation database.
  entry: lclean hook run
  language: system
  files: \.(c|h|inc|def)$
  require_serial: true
