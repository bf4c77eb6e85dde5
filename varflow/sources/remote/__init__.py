"""Databases, and the stores that fsspec reaches. Their libraries are imported on use."""
