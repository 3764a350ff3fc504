"""Host tools for plugmesh fleets. `plugmesh.api` is public; every other module is internal."""
