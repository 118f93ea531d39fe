"""The outside world: sources in; the store, exports, the HTTP API and pages out."""
