"""Numba reports a Ctrl-C that came during a kernel as a SystemError."""

import oracle
import pytest

import pinchwave as pw


@pytest.mark.parametrize(
    ("kernel", "call"),
    [
        ("bounds.link.bound.coarse_triangle", pw.bound),
        ("bounds.link.bound.coarse_triangle", pw.rate_bound),
        ("tracking.follower.advance", lambda room: pw.track(room, [[10, 0, 0], [10.1, 0, 0]])),
        ("tuning.designs.best_chain", lambda room: pw.tune(room, lambda x: 40.0, reports=3)),
    ],
)
def test_ctrl_c_in_a_kernel_is_a_keyboard_interrupt(kernel, call, monkeypatch):
    def interrupted(*_):
        raise SystemError("returned a result with an exception set") from KeyboardInterrupt()

    monkeypatch.setattr(f"pinchwave.{kernel}", interrupted)
    with pytest.raises(KeyboardInterrupt) as caught:
        call(oracle.room(pinches=4))
    assert hasattr(caught.value, "history") == kernel.startswith("tuning")
