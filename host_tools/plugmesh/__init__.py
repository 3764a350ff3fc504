"""Host tools for plugmesh fleets.

The public surface is the `plugmesh` command, its files and the MQTT topics. These modules are
internal.
"""
