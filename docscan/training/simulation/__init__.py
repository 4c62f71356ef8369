"""Sheets whose truth is known because they are composed: shapes, pressed onto paper, aged, and scanned.

The numbers here are the ranges that examples are drawn from. Lengths are in pixels, and darkness is the share
of the light that is lost.
"""
