"""From bytes to values: encodings, JSON and YAML, numerals and dates."""
