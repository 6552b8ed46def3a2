"""One placement for several guides or users. The search is described in docs/multi-user.md."""
