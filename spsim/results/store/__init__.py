"""The store: saved shards and the results of launches. `docs/store.md` gives its format."""
