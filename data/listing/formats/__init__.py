"""The sheet that holds a listing, and the listing as CSV."""
