"""The examples of the four papers. Each module named here has `reproduce()`."""

PAPERS = ("bazan_beck", "lee_kim", "alamilla", "chaves")
