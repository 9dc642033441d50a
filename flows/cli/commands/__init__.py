"""One module for each group of commands. They import Prefect only when they run a flow."""
