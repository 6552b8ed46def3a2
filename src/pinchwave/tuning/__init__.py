"""Tuning a placement from a receiver's reports."""
