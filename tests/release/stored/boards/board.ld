/* A stand-in: derived.toml is read, and never built. */
