"""The search for any objective. `search` has its steps, and docs/optimal.md describes it."""
