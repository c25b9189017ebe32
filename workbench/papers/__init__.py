"""The catalogue's papers: each printed figure beside the computed one."""
