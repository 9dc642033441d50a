"""Users' files other than listings and settings."""
