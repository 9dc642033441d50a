"""The announce stage: Prefect's artifacts and events."""
