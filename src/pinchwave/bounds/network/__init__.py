"""The bound on an objective of several users and guides, from bounds on their links."""
