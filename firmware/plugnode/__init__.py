"""The plugmesh firmware."""

VERSION = "0.1.0"
