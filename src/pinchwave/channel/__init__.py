"""From a scenario to the response a(x) and the allowed positions. The physics is in docs/model.md."""
