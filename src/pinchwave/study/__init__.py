"""Monte Carlo sweeps, and the experiments of arXiv:2509.02166. See docs/studies.md."""
