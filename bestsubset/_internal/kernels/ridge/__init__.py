"""The exact search under a ridge, whose bound needs no inverse and so holds with more columns than rows."""

from .. import prefer_avx2

prefer_avx2(__path__)
