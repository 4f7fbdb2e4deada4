"""The `motegen` command. Private: programs use `motegen.api`."""
