"""The serial link to a node: ports, frames, requests and replay."""
