"""The kernels of `raimlab.ranging` and `raimlab.tracking`. All read the table of `ranges`.

- `scouting` finds the peaks: it starts at `meetings` of ranges, and climbs with `peaks`.
- `sampling` draws points from a `proposal`, and weights each by its density (`heights`) over that
  of the draws (`crowding`). `cloud_levels` reads the levels from them.
- `cells` and `likelihood` are the tracker's: cells that split where the probability is.
"""
