"""What a listing's headers and event names mean."""
