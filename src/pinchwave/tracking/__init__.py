"""Following a moving user with actuators of a limited speed."""
