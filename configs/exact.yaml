# HiGHS, started from the refined schedule.
format_version: 1
extends: refined
commitment:
  method: milp
  time_limit: 600
