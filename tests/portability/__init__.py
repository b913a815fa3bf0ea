"""Netlists in other simulators, against closed forms."""
