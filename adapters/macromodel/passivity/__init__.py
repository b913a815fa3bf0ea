"""Tests and proofs of passivity, and its enforcement."""
