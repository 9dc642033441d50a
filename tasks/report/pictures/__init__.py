"""The still pictures of the report and of Prefect's artifacts."""
